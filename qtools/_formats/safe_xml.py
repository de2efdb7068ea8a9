"""The one place where text becomes an XML tree. Entities are never expanded."""

import io
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from qtools._errors import InputError


def parse_xml(text: str, most_nesting: int, doctype: bool = True) -> Element:
    """The root element. A `doctype` may be allowed, but not one that declares entities."""
    depth = 0
    try:
        events = iterparse(io.StringIO(text.lstrip()), ("start", "end"), forbid_dtd=not doctype)
        for event, _ in events:
            depth += 1 if event == "start" else -1
            if depth > most_nesting:
                raise InputError(f"is nested more than {most_nesting} deep, so it is no model.")
    except DefusedXmlException:
        if doctype:
            raise InputError(
                "declares XML entities, which are not expanded. Remove them."
            ) from None
        raise InputError("has a DOCTYPE, and entities are not expanded. Remove it.") from None
    except (ParseError, UnicodeError) as error:
        raise InputError(f"is not valid XML: {error}.") from None
    return events.root


def local_name(element: Element) -> str:
    """The element's tag without its namespace."""
    return element.tag.rpartition("}")[2]
