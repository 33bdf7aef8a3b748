from xml.etree.ElementTree import fromstring

from modgen import Check, Verdict
from modgen._report.results import junit_report


def parsed(*verdicts):
    return fromstring(junit_report(verdicts).encode())


def test_each_status_has_its_element_and_its_count():
    checks = (
        Check("step", "passed", "", 2e-9, 1e-6),
        Check("sine", "failed", "Off.\nBy far.", 0.5, 1e-6),
        Check("retuned", "error", "Crashed."),
        Check("no der(u)", "not run", "Cannot."),
    )
    root = parsed(Verdict("Lib.A", "Rumoca", "0.10", checks), Verdict("B", "R", "1", checks[:1]))
    assert root.attrib == {"name": "modgen", "tests": "5", "failures": "1", "errors": "1"}
    suite = root[0]
    counts = {"tests": "4", "failures": "1", "errors": "1", "skipped": "1"}
    assert suite.attrib == {"name": "Lib.A", **counts}
    properties = {each.get("name"): each.get("value") for each in suite.iter("property")}
    assert properties == {"engine": "Rumoca", "engine_version": "0.10"}
    assert {case.get("name"): [c.tag for c in case] for case in suite.iter("testcase")} == {
        "step": ["system-out"],
        "sine": ["failure", "system-out"],
        "retuned": ["error"],
        "no der(u)": ["skipped"],
    }
    assert {case.get("classname") for case in suite.iter("testcase")} == {"Lib.A"}
    failure = suite.find("testcase/failure")
    assert (failure.get("message"), failure.text) == ("Off.", "Off.\nBy far.")
    assert suite.findtext("testcase/system-out") == "error 2.00e-09 (limit 1e-06)"


def test_any_character_gives_valid_xml():
    text = '<a b="c">&]]> é😀\x00\x1b[31mred\x1b[0m\udc80\uffff'
    shown = '<a b="c">&]]> é😀\\x00red\\udc80\\uffff'
    root = parsed(Verdict(text, text, text, (Check(text, "error", text),)))
    assert root[0].get("name") == root.find(".//error").text == shown
    everything = "".join(map(chr, range(0x10100)))
    parsed(Verdict("A", "e", "1", (Check("step", "failed", everything),)))
