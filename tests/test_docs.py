"""What the README and the manual tell a reader to do."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import peis_cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *(ROOT / "docs").glob("*.md"), ROOT / "results" / "README.md"]
SMALL = {
    "infer": ["--draws=200", "--jobs=1"],
    "smooth": ["--particles=8", "--jobs=1"],
    "backtest": ["--start=125", "--draws=16", "--particles=64", "--jobs=1"],
    "benchmark": ["--n=100", "--trajectories=2", "--jobs=1"],
}


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def test_the_readmes_commands_run_at_a_small_size(peis):
    lines = "".join(blocks(ROOT / "README.md", "sh")).splitlines()
    commands = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("peis")]
    peis_cli.read("example:eur-usd").frame.tail(130).to_csv("rates.csv")
    outputs = {}
    for command in commands:
        if command[0] != "loglik":
            command = [word.replace("example:eur-usd", "rates.csv") for word in command]
        status, outputs[command[0]], err = peis(*command, *SMALL.get(command[0], []))
        assert status == 0, err
    shown = re.search(
        r"(?m)^log-likelihood +(\S+)", (ROOT / "README.md").read_text(encoding="utf-8")
    )
    assert float(outputs["loglik"].split()[1]) == pytest.approx(float(shown[1]), abs=0.0002)


def test_the_manuals_model_gives_the_examples_likelihood(peis):
    Path("my_model.py").write_text(blocks(ROOT / "docs" / "models.md", "python")[0])
    flags = ["--param=c=1", "--param=phi=0.5", "--param=sigma2=0.1"]
    found = [
        peis("loglik", "-", "--model", f"{file}:Poisson", *flags, stdin="3\n0\n5\n").out.split()[1]
        for file in ("my_model.py", ROOT / "examples" / "poisson.py")
    ]
    assert found[0] == found[1]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for file, anchor in re.findall(r'(?:\]\(|src=")(?!https://)([^)#"]*)#?([^)"]*)', text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    "folder", sorted((ROOT / "results" / "reference").iterdir()), ids=lambda p: p.name
)
def test_the_reference_runs_open_and_give_their_tables(peis, folder):
    shutil.copytree(folder, "copy")
    Path("copy/table.tex").unlink()
    assert peis("report", "copy").status == 0
    assert Path("copy/table.tex").read_bytes() == (folder / "table.tex").read_bytes()
