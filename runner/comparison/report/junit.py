"""The checks of a comparison as JUnit XML, which CI systems show as tests."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from xml.etree import ElementTree

from ..requirements import Check

_ELEMENTS = {"failed": "failure", "error": "error", "skipped": "skipped"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit_xml(checks: Sequence[Check]) -> str:
    """A suite for each scenario, a class for each estimator, and a test for each check."""
    root = ElementTree.Element("testsuites", {"name": "cellwire compare", **_counts(checks)})
    for scenario in dict.fromkeys(check.scenario for check in checks):
        own = [check for check in checks if check.scenario == scenario]
        suite = ElementTree.SubElement(root, "testsuite", {"name": scenario, **_counts(own)})
        for check in own:
            names = {"classname": f"{scenario}.{check.estimator}", "name": check.name}
            test = ElementTree.SubElement(suite, "testcase", names)
            if check.outcome == "passed":
                ElementTree.SubElement(test, "system-out").text = check.message
            else:
                ElementTree.SubElement(test, _ELEMENTS[check.outcome], message=check.message).text = str(
                    check
                )
    ElementTree.indent(root)
    text = ElementTree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="utf-8"?>\n{_NOT_IN_XML.sub("?", text)}\n'


def _counts(checks: Sequence[Check]) -> dict[str, str]:
    found = Counter(check.outcome for check in checks)
    counts = {"failures": found["failed"], "errors": found["error"], "skipped": found["skipped"]}
    return {name: str(count) for name, count in {"tests": len(checks), **counts}.items()}
