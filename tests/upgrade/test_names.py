import pytest

from tests.upgrade.names import KINDS, listed, offered


@pytest.mark.parametrize("kind", KINDS)
def test_no_name_that_a_release_has_offered_disappears(tmp_path, kind):
    promised = {name for name in listed() if name.startswith(f"{kind}: ")}
    assert promised
    assert sorted(promised - offered(kind, tmp_path)) == []
