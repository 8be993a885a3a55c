"""The store's format: finding it, and moving it forward."""

from sqlalchemy import Connection

from migrations import REVISIONS, SCRIPT_FOLDER

CURRENT_FORMAT = REVISIONS[-1]


def stored_format(connection: Connection) -> str | None:
    """The store's Alembic revision. None if the database holds no store."""
    names = table_names(connection)
    if not {"alembic_version", "journal"} <= names or not names & {"trade_versions", "leg_styles"}:
        return None
    revision: str | None = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    return revision


def table_names(connection: Connection) -> set[str]:
    query = "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
    if connection.dialect.name == "sqlite":
        query = "SELECT name FROM sqlite_master WHERE type = 'table'"
    return set(connection.exec_driver_sql(query).scalars())


def migrate(connection: Connection, to: str | None = None) -> None:
    """Brings the store to a revision, by default the latest, within the connection's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(SCRIPT_FOLDER).replace("%", "%%"))
    command.upgrade(config, to or CURRENT_FORMAT)
