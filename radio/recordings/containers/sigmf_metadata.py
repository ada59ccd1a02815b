"""The keys of SigMF's metadata that say where the samples are, and what they are."""

import json
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from radio.recordings.errors import MetadataError
from specshare_core.complaints import first_complaint


class _Section(BaseModel):
    model_config = ConfigDict(alias_generator=lambda name: f"core:{name}", allow_inf_nan=False)


class _Global(_Section):
    datatype: str
    sample_rate: float | None = Field(None, ge=0)
    num_channels: int = 1
    offset: int = Field(0, ge=0)
    trailing_bytes: int = Field(0, ge=0)
    dataset: str | None = None
    sha512: str | None = None
    sdrangel_bits: int | None = Field(None, validation_alias="sdrangel:rx_bits")


class _Capture(_Section):
    sample_start: int = Field(0, ge=0)
    header_bytes: int = Field(0, ge=0)
    frequency: float | None = None


class Metadata(BaseModel):
    info: _Global = Field(alias="global")
    captures: list[_Capture] = []


def parse(text: bytes) -> tuple[dict[str, Any], Metadata]:
    """The whole document, and those keys of it."""
    try:
        # An author's name in some Windows code page is no reason to refuse the samples.
        document = json.loads(text.decode(json.detect_encoding(text), errors="replace"))
    except (ValueError, RecursionError) as error:
        raise MetadataError(f"the metadata is not JSON: {error}. Correct it.") from error
    try:
        return document, Metadata.model_validate(document)
    except ValidationError as error:
        raise MetadataError(f"{first_complaint(error)}. Correct the metadata.") from error
