import io
import resource

import numpy as np
import pytest

ECHO = ("run", "-e", "def main x = x")
SOURCE = "-- caf\xe9\ndef main x =\n  (x - 3, -1)\n"
SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian, no mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "minus sign": lambda text: text.replace("-1", "−1").replace("- 3", "− 3").encode(),
    "code page": lambda text: text.encode("cp1252"),
}


def npy(array, version=None):
    stream = io.BytesIO()
    np.lib.format.write_array(stream, array, version)
    return stream.getvalue()


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them(cli, save):
    (cli.folder / "p.butf").write_bytes(save(SOURCE))
    (cli.folder / "x.txt").write_bytes(save("-- \xe9\n -1\n"))
    assert cli("run", "p.butf", "--arg", "@x.txt").out == "(-4, -1)\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "No such file"), (b"", "empty"), (b"\x7fELF\x02\0\0\0\x01", "binary")],
)
def test_an_unusable_file_names_the_cause(cli, content, cause):
    if content is not None:
        (cli.folder / "f").write_bytes(content)
    for done in (cli("run", "f"), cli(*ECHO, "--arg", "@f")):
        assert done.returncode == 2
        assert cause in done.err


@pytest.mark.parametrize(
    "dtype", ["?", "i1", "u1", "<i2", ">u2", ">i4", "<u4", "<i8", ">i8", ">u8"]
)
@pytest.mark.parametrize(("order", "version"), [("C", (1, 0)), ("F", (2, 0)), ("F", (3, 0))])
def test_npy_in_every_layout(cli, dtype, order, version):
    array = np.arange(24).reshape(2, 3, 4) * 5 - (0 if "u" in dtype else 20)
    array = array.astype(dtype, order=order)
    assert cli.json(*ECHO, stdin=npy(array, version))["value"] == array.astype(int).tolist()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (npy(np.ones(2, complex)), "<c16"),
        (npy(np.array([2**63], "u8")), "64 bits"),
        (npy(np.arange(9))[:-1], "truncated"),
        (npy(np.arange(9)).replace(b"(9,)", b"(8,)"), "more bytes"),
        (b"b\x02\x01 i64" + (2**39).to_bytes(8, "little"), "truncated"),
    ],
    ids=range(5),
)
def test_bad_data_is_refused_by_name(cli, data, cause):
    done = cli(*ECHO, stdin=data)
    assert done.returncode == 2
    assert cause in done.err


def test_output_formats(cli):
    matrix = ("run", "-e", "[[1, 2], [3, -4]]")
    cli(*matrix, "--output", "m.npy")
    assert np.load(cli.folder / "m.npy").tolist() == [[1, 2], [3, -4]]
    assert cli(*matrix, "--output-format", "futhark").out == "[[1i64, 2i64], [3i64, -4i64]]\n"
    binary = cli(*matrix, "--output-format", "futhark-binary").stdout
    assert binary == b"b\x02\x02 i64" + np.array([2, 2, 1, 2, 3, -4], "<i8").tobytes()


def test_a_file_is_replaced_only_by_a_whole_one(cli):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    kept = cli.folder / "out.npy"
    kept.write_text("precious")
    assert cli("run", "-e", "[[1], []]", "--output", kept).returncode == 2
    assert cli("run", "-e", "iota 9999", "--output", kept, preexec_fn=small_disk).returncode == 2
    assert kept.read_text() == "precious"
    assert list(cli.folder.iterdir()) == [kept]
    assert "No space" in cli("run", "-e", "1", "--output", "/dev/full").err


def saved(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


MATRIX = [[1, 2], [3, -4]]


@pytest.mark.parametrize(
    ("name", "data", "value"),
    [
        ("x", b"1\n2\n3\n4\n", [1, 2, 3, 4]),
        ("x.csv", b"1,2\n3,-4\n", MATRIX),
        ("x.CSV", b'Totals\n\n"a";"b"\r\n"1";"2"\r\n;\r\n3;-4\r\n', MATRIX),
        ("x.tsv", b"a\tb\n1\t2\n3\t-4\n", MATRIX),
        ("x.csv", b"a;b\n1,5;2,0\n", [[1.5, 2.0]]),
        ("x.txt", saved(np.savetxt, MATRIX, header="made up"), MATRIX),
        ("x.txt", str(np.array(MATRIX)).encode(), MATRIX),
        ("x.txt", repr(np.array([1.0, 2.5])).encode(), [1.0, 2.5]),
        ("x.txt", b"[True, False]", [1, 0]),
        ("x.txt", "[1, 2]".encode("utf-32-le"), [1, 2]),
        ("x.txt", b"0xFF\n1\n", [255, 1]),
        ("x.npz", saved(np.savez, MATRIX), MATRIX),
        ("x.npz", saved(np.savez_compressed, m=MATRIX), MATRIX),
        ("x.npy", npy(np.array([0.5, 2], "f2")), [0.5, 2.0]),
        ("x.npy", npy(np.zeros((0, 3), int)), []),
        ("x.json", b'[{"tuple": [1, {"float": "inf"}]}]', [{"tuple": [1, {"float": "inf"}]}]),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_data_as_people_have_it(cli, name, data, value):
    (cli.folder / name).write_bytes(data)
    assert cli.json(*ECHO, "--arg", f"@{name}")["value"] == value


def test_a_skipped_header_is_noted(cli):
    (cli.folder / "x.csv").write_text("height\n1\n2\n")
    assert "skipped" in cli(*ECHO, "--arg", "@x.csv").err


def test_the_report_of_a_run_is_an_input(cli):
    (cli.folder / "r.json").write_text(cli("run", "-e", "[(1, 2.5)]", "--json").out)
    assert cli(*ECHO, "--arg", "@r.json").out == "[(1, 2.5)]\n"


def test_many_axes_of_one(cli):
    (cli.folder / "x.npy").write_bytes(npy(np.zeros((1200000, 1, 1, 1, 1, 1), "i1")))
    assert cli("run", "-e", "def main x = size x", "--arg", "@x.npy").out == "1200000\n"


@pytest.mark.parametrize(
    ("argument", "data", "cure"),
    [
        ("[1,000, 2,500]", b"", "thousands"),
        ("x.txt", b"1", "@x.txt"),
        ("@x.txt", b"a;b\n1;3,5\n1.800;2\n", "thousands"),
        ("@x.txt", b"a,b\n1,\n3,4\n", "empty cell"),
        ("@x.csv", b"a,b\n1,(9.5)\n", "column 2"),
        ("@x.txt", b"0xFFFFFFFFFFFFFFFF", "64 bits"),
        ("0xFFFFFFFFFFFFFFFF", b"", "64 bits"),
        ("@x.txt", b"PAR1" + bytes(20), "Parquet"),
        ("@x.txt", b"\x89HDF\r\n\x1a\n" + bytes(20), "HDF5"),
        ("@x.txt", str(np.arange(5000)).encode(), "..."),
        ("@x.txt", saved(np.savez, a=[1], b=[2]), ":a"),
    ],
    ids=range(11),
)
def test_what_would_be_misread_is_refused_with_its_cure(cli, argument, data, cure):
    for name in ("x.txt", "x.csv"):
        (cli.folder / name).write_bytes(data)
    done = cli(*ECHO, "--arg", argument)
    assert (done.returncode, cure in done.err) == (2, True), done.err


@pytest.mark.parametrize("name", ["r.csv", "r.TSV", "r.Json", "r.NPY", "r.txt"])
def test_what_is_written_is_read_back(cli, name):
    cli("run", "-e", "[[1.5, 2.0], [3.0, -0.1]]", "--output", name)
    assert cli.json(*ECHO, "--arg", f"@{name}")["value"] == [[1.5, 2], [3, -0.1]]
    assert (b"[" in (cli.folder / name).read_bytes()) == (name in ("r.Json", "r.txt"))


def test_a_dash_is_the_standard_stream(cli):
    assert cli("run", "-", "--output", "-", stdin=b"1 + 1").out == "2\n"
    assert cli(*ECHO, "--arg", "@-", stdin=b"1\n2\n").out == "[1, 2]\n"
    assert list(cli.folder.iterdir()) == []


def test_the_program_is_never_replaced(cli):
    (cli.folder / "p.butf").write_text("def main x = x")
    assert cli("run", "p.butf", "--arg", 1, "--output", "./p.butf").returncode == 2
    assert (cli.folder / "p.butf").read_text() == "def main x = x"
