"""What `ingotcool certificates list` shows."""

from controller.hmi.certificates import Store, lapse


def certificate_lines(store: Store) -> list[str]:
    return [
        f"{standing:9} {thumbprint} until {each.not_valid_after_utc:%Y-%m-%d} {each.subject.rfc4514_string()!r}"
        + (f" {flaw}." if (flaw := lapse(each)) else "")
        for standing, thumbprint, each in store.listed()
    ]
