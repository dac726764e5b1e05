"""`ingotcool users` and `ingotcool certificates`. A running service heeds their changes at once."""

from typing import Annotated

import typer

from controller.cli.options import DEFAULT_STATE_DIR, StateDir
from controller.cli.passwords import read_password
from controller.operators.accounts import Accounts, Role

users = typer.Typer(
    no_args_is_help=True, help="Manage who may log in.\n\nExample: ingotcool users add shift-a operator"
)
certificates = typer.Typer(no_args_is_help=True, help="Manage trusted clients.\n\nExample: ingotcool certificates list")


@users.command("add")
def add_user(name: str, role: Role, state_dir: StateDir = DEFAULT_STATE_DIR) -> None:
    """Add a user, or set one's role and password anew. The password is asked for, or is $INGOTCOOL_PASSWORD.

    Example: ingotcool users add shift-a operator
    """
    Accounts(state_dir).set(name, role, read_password(twice=True))
    print(f"{name} may log in as {role} to the service in {state_dir}.")


@users.command("remove")
def remove_user(name: str, state_dir: StateDir = DEFAULT_STATE_DIR) -> None:
    """Remove a user.

    Example: ingotcool users remove shift-a
    """
    Accounts(state_dir).remove(name)
    print(f"{name} is removed.")


@users.command("list")
def list_users(state_dir: StateDir = DEFAULT_STATE_DIR) -> None:
    """List the users and their roles.

    Example: ingotcool users list
    """
    print(
        "\n".join(f"{role:9} {name}" for name, role in Accounts(state_dir).roles().items())
        or f"{state_dir} has no users."
    )


@certificates.command("list")
def list_certificates(state_dir: StateDir = DEFAULT_STATE_DIR) -> None:
    """List the server's own certificate, the trusted ones, and those that were lately rejected.

    Example: ingotcool certificates list
    """
    from controller.hmi.certificates import server_store
    from controller.terminal.certificate_table import certificate_lines

    print("\n".join(certificate_lines(server_store(state_dir))) or f"{state_dir} has no certificates.")


@certificates.command()
def trust(
    certificate: Annotated[str, typer.Argument(help="A DER or PEM file, or the start of a rejected one's thumbprint.")],
    state_dir: StateDir = DEFAULT_STATE_DIR,
) -> None:
    """Let a client with this certificate connect.

    Example: ingotcool certificates trust scada.der
    """
    from controller.hmi.certificates import server_store

    thumbprint, flaw = server_store(state_dir).trust(certificate)
    print(f"{thumbprint} is on the list, but is refused, since it {flaw}." if flaw else f"{thumbprint} is trusted.")


@certificates.command("remove")
def distrust(thumbprint: str, state_dir: StateDir = DEFAULT_STATE_DIR) -> None:
    """Trust a certificate no longer. A session that is open goes on.

    Example: ingotcool certificates remove 3fa85f64
    """
    from controller.hmi.certificates import server_store

    server_store(state_dir).distrust(thumbprint)
    print("It is trusted no longer.")


def register(app: typer.Typer) -> None:
    app.add_typer(users, name="users")
    app.add_typer(certificates, name="certificates")
