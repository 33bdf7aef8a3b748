import pytest

import modgen
from modgen import InputError
from modgen._library.files.host import Located, locate
from modgen._library.files.outline import outline_of, without_within

TOP = """\
// within Wrong; package Wrong
within ;
/* package Decoy end Decoy; */
encapsulated partial package MyLib "not \\" package X" + "end MyLib; // für"
  extends Modelica.Icons.Package;
  import SI = Modelica.Units.SI;
  constant Real[2] a = {1, 2}, b[1, 2] = if true then c else d "a, e";
  type Gain = Real(unit = "1") annotation(Evaluate = true);
  replaceable package Medium = Other(redeclare function f = g) constrainedby Base;
  operator record Pair
    encapsulated operator '+' function add end add; end '+';
    constant Real hidden = 1;
    annotation(uses(Modelica(version = "0")));
  end Pair;
  redeclare model extends Inner(x = 1)
  equation
    if x[end] > 0 then y = 1; end if;
    for i in 1:2 loop end for;
  end Inner;
  block 'odd name' end 'odd name';
  annotation(
    Documentation(info = "uses(Modelica(version=\\"1\\"))"), version = "1.2.0",
    conversion(from(version = "1.0", script = "x")),
    uses(Modelica(version = "3.2.3", versionBuild = 2), /* c */ Complex(version="3.2.2")));
end MyLib;
"""
USES = {"Modelica": "3.2.3", "Complex": "3.2.2"}


def write(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


@pytest.fixture
def library(tmp_path):
    top = tmp_path / "MyLib 1.2.0"
    write(top / "package.mo", TOP, "cp1252")
    write(top / "Sub/package.mo", "within MyLib;\r\npackage Sub\r\nend Sub;", "utf-16")
    write(top / "Sub/Deep/package.mo", "within MyLib . /**/ Sub; package Deep end Deep;")
    return top


def written_into(folder, source="2", **options):
    return modgen.generate(source, name="New", **options).write(folder).read_text("utf-8")


def within(folder):
    return written_into(folder).partition("// Generated")[0]


def test_outline_finds_members_and_nothing_nested_deeper():
    (top,) = outline_of(TOP).classes
    assert top.members == ["a", "b", "Gain", "Medium", "Pair", "Inner", "'odd name'"]
    assert (top.name, top.version, top.uses) == ("MyLib", "1.2.0", USES)


def test_host_follows_the_package_files_upward(library):
    assert within(library) == "within MyLib;\n"
    text = written_into(library / "Sub/Deep", "bessel(1, 1)", msl=True)
    assert text.startswith("within MyLib.Sub.Deep;\n")
    assert "Modelica.SIunits" in text  # as in the version 3.2.3 that the library uses


def test_host_of_the_current_folder(library, monkeypatch):
    monkeypatch.chdir(library / "Sub")
    assert within(".") == "within MyLib.Sub;\n"


def test_a_folder_without_package_file_has_no_host(library):
    alone = modgen.generate("2", name="New").text
    assert written_into(library / "not" / "yet") == written_into(library.parent) == alone


def test_the_standard_library_uses_its_own_version(tmp_path):
    write(tmp_path / "package.mo", 'package Modelica annotation(version="3.2.3"); end Modelica;')
    assert "Modelica.SIunits" in written_into(tmp_path, "bessel(1, 1)", msl=True)


def test_a_missing_within_clause_follows_from_the_folders(library):
    write(library / "Old/package.mo", "package Old end Old;")
    write(library / "Vendored/package.mo", "within; package Vendored end Vendored;")
    assert within(library / "Old") == "within MyLib.Old;\n"
    assert within(library / "Vendored") == "within Vendored;\n"


def test_a_part_of_a_library_alone_keeps_its_full_name(tmp_path):
    write(tmp_path / "C/package.mo", "within A.B; package C end C;")
    assert within(tmp_path / "C") == "within A.B.C;\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [("within Other; package P end P;", "says 'within Other;'"), ("// x", "defines no Modelica")],
)
def test_a_broken_package_file_is_refused(library, text, message):
    write(library / "P/package.mo", text)
    with pytest.raises(InputError, match=message):
        written_into(library / "P")


def test_locate_in_a_library(library):
    file = write(library / "Sub/Lag.mo", "within MyLib.Sub; block Lag end Lag;")
    root = library / "package.mo"
    assert locate(file) == Located(root, "MyLib.Sub.Lag", USES)
    assert locate(library / "Sub/package.mo") == Located(root, "MyLib.Sub", USES)
    assert locate(library) == Located(root, "MyLib", USES)


def test_locate_a_file_that_stands_alone(tmp_path):
    file = write(tmp_path / "Lag.mo", "connector In = input Real; block Lag end Lag;")
    assert locate(file) == Located(file, "Lag", {})


def test_locate_a_file_away_from_its_library(library):
    text = "// c\nwithin Other.\nSub;\nblock Lag end Lag;"
    file = write(library / "copy.mo", text)
    assert locate(file) == Located(file, "Lag", {}, ("Other", "Sub"))
    assert without_within(text) == "// c\n\n\nblock Lag end Lag;"


@pytest.mark.parametrize(
    ("text", "message"),
    [("within A;", "no Modelica class"), ("block A end A; block B end B;", r"several.*\(A, B\)")],
)
def test_a_file_to_verify_needs_one_class(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        modgen.verify("2", block=write(tmp_path / "C.mo", text), engine="rumoca")
