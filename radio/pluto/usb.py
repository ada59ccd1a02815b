"""Find the Plutos on USB."""

from radio.libraries import load_pluto


def scan() -> list[tuple[str, str]]:
    """The URI and description of each IIO device on USB. The network is left alone."""
    iio, _ = load_pluto()
    # The public scan_contexts() also asks the network, and takes no backend.
    context, found = iio._create_scan_context(b"usb", 0), iio._POINTER(iio._ContextInfoPtr)()
    try:
        count = iio._get_context_info_list(context, iio._byref(found))
    except OSError:
        return []  # no USB bus
    else:
        uri, description = iio._context_info_get_uri, iio._context_info_get_description
        devices = [(uri(found[i]).decode(), description(found[i]).decode()) for i in range(count)]
        iio._context_info_list_free(found)
        return devices
    finally:
        iio._destroy_scan_context(context)
