"""The whole configuration, checked."""

from typing import Self

from pydantic import model_validator

from daq_monitor.config.references import check_references
from daq_monitor.config.tables import Tables


class Config(Tables):
    """A configuration in which every name refers to something of the right kind."""

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        check_references(self)
        return self
