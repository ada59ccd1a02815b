"""Why does my radio hear nothing? Check the libraries and devices, then measure the bench."""

from specshare.lab.doctor.examine import examine

__all__ = ["examine"]
