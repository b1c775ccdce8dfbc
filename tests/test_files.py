import os
import stat
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from html import unescape
from pathlib import Path
from re import findall, sub
from shutil import which
from subprocess import check_output

import pytest
from hypothesis import given
from hypothesis import strategies as st

import nullcline
from nullcline._files import write_text
from nullcline._report.output import figures_folder
from support import MODELS

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs modes, links or pipes")
WRITERS = pytest.mark.parametrize(
    "line",
    ["simulate sir-nonlinear --points 3", "sweep sir-nonlinear --vary beta=0.1,0.2"],
    ids=["whole", "streamed"],
)


@posix
@WRITERS
@pytest.mark.parametrize("name", ["real.csv", "link.csv"])
def test_permissions_and_links_are_kept(cli, line, name):
    real = Path("real.csv")
    real.write_text("old")
    real.chmod(0o640)
    Path("link.csv").symlink_to(real)
    assert cli(f"{line} -o {name}").status == 0
    assert real.read_text() == cli(line).out and stat.S_IMODE(real.stat().st_mode) == 0o640
    assert Path("link.csv").is_symlink() and sorted(os.listdir()) == ["link.csv", "real.csv"]


@posix
@WRITERS
def test_a_pipe_is_written_into(cli, line):
    os.mkfifo("pipe.csv")
    reader = os.open("pipe.csv", os.O_RDONLY | os.O_NONBLOCK)
    assert cli(f"{line} -o pipe.csv").status == 0
    with open(reader) as stream:
        assert stream.read() == cli(line).out
    assert Path("pipe.csv").is_fifo() and os.listdir() == ["pipe.csv"]


@posix
def test_a_device_is_written_into():
    screen, terminal = os.openpty()
    write_text(os.ttyname(terminal), "hello")
    assert os.read(screen, 5) == b"hello"
    os.close(screen)
    os.close(terminal)


@WRITERS
def test_a_read_only_file_is_refused_before_the_work(cli, line):
    kept = Path("kept.csv")
    kept.write_text("old")
    kept.chmod(0o444)
    run = cli(f"{line} -o kept.csv")
    assert (run.status, run.out) == (2, "") and "read-only" in run.err
    with pytest.raises(nullcline.InputError, match="read-only"):
        write_text(kept, "new")
    assert kept.read_text() == "old" and os.listdir() == ["kept.csv"]


@posix
def test_a_loop_of_links_and_a_folder_are_refused(cli):
    Path("loop.model").symlink_to("loop.model")
    Path("folder.model").mkdir()
    for name in ("loop.model", "folder.model"):
        run = cli(f"convert sir-nonlinear -o {name}")
        assert run.status == 2 and f"Cannot write {name}" in run.err


def test_threads_may_write_to_one_long_name(tmp_path):
    target = tmp_path / ("传" * 83 + ".txt")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda letter: write_text(target, letter * 100_000), "abcdefgh"))
    assert len(set(target.read_text())) == 1 and list(tmp_path.iterdir()) == [target]


@given(st.sets(st.text("aA-_ .=αβ0", min_size=1, max_size=3), max_size=40))
def test_documents_share_a_folder_only_where_they_are_one_file(stems):
    names = [f"r{stem}{ending}" for stem in stems for ending in (".tex", ".TEX")]
    folders = {name: figures_folder(Path(name)) for name in names}
    assert len(set(folders.values())) == len(names)
    without_case = {folder.lower(): name.lower() for name, folder in folders.items()}
    assert all(without_case[folder.lower()] == name.lower() for name, folder in folders.items())


def test_each_report_keeps_its_figures(cli):
    Path("m.model").write_text("x' = -k x; k = 1; x(0) = 1")
    pictures = {}
    for rate, name in enumerate(["α=0.9.md", "β=0.9.md", "Plain-1.md"], 1):
        assert cli(f"compare m.model --orders 0.9,1 --set k={rate} -o {name}").status == 0
        first = Path(findall(r"!\[\]\((.+)\)", Path(name).read_text("utf-8"))[0])
        pictures[first] = first.read_bytes()
    assert len(pictures) == 3 and Path("Plain-1-figures/figure-1.png") in pictures
    assert all(path.read_bytes() == content for path, content in pictures.items())


@pytest.mark.parametrize("ending", ["pdf", "docx"])
def test_comments_stay_text(cli, ending):
    comments = ["= 1/14", "- 5 per cent", "+ migration", "2020. estimate"]
    comments += ["a -- b ... c-?d", "*x* _y_ `z` <w> @v", "$1 ~ [2] \\ | // /*", "== 1) !"]
    values = "".join(f"k{i} = 1 # {comment}\n" for i, comment in enumerate(comments))
    rate = " + ".join(f"k{i}" for i in range(len(comments)))
    Path("m.model").write_text(f"x' = -({rate}) x\n{values}x(0) = 1")
    assert cli(f"convert m.model -o m.{ending}").status == 0
    if ending == "docx":
        with zipfile.ZipFile("m.docx") as archive:
            text = unescape(sub("<[^>]+>", "", archive.read("word/document.xml").decode()))
    elif which("pdftotext"):
        text = check_output(["pdftotext", "-layout", "m.pdf", "-"], encoding="utf-8")
    else:
        pytest.skip("needs pdftotext")
    assert [comment for comment in comments if comment not in text] == []


@pytest.mark.skipif(not which("pdftotext"), reason="needs pdftotext")
def test_comments_of_a_file_are_no_headings_or_lists(cli):
    Path("m.model").write_bytes((MODELS / "reading" / "18-pdf-comments.model").read_bytes())
    assert cli("convert m.model -o m.pdf").status == 0
    text = check_output(["pdftotext", "-layout", "m.pdf", "-"], encoding="utf-8")
    for comment in ("= 1/14", "- 5 per cent", "+ migration", "2020. estimate"):
        assert comment in text


@pytest.mark.parametrize(
    ("package", "line"),
    [
        ("pypandoc", "analyze sir-nonlinear -o r.docx"),
        ("typst", "analyze sir-nonlinear -o r.pdf"),
        ("libsbml", "convert absent.model -o r.xml"),
    ],
)
def test_a_missing_extra_is_reported_before_the_work(cli, monkeypatch, package, line):
    monkeypatch.setitem(sys.modules, package, None)
    run = cli(line)
    assert (run.status, run.out) == (2, "") and "pip install" in run.err


@pytest.mark.parametrize(("comment", "is_told"), [("laju β → ∞ ⟶", False), ("\U00016b00", True)])
def test_a_letter_without_a_font_is_reported(cli, caplog, comment, is_told):
    if is_told and which("fc-list") and check_output(["fc-list", ":charset=16b00"]):
        pytest.skip("this computer has a font for Pahawh Hmong")
    Path("m.model").write_text(f"x' = -k x\nk = 1 # {comment}\nx(0) = 1", "utf-8")
    assert cli("convert m.model -o m.pdf").status == 0
    assert ("no font" in caplog.text) == is_told
