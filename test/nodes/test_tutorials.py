"""The tutorials' commands run, and print what the pages show, but for the figures."""

import re
import shlex
import shutil
import signal
import sys

import pytest
import yaml

from support import PATIENT, ROOT, wait_for

pytestmark = [pytest.mark.ros, pytest.mark.slow]
NUMBER = r"-?\d+\.\d+"


def pattern(shown):
    """`...` is any text."""
    words = (re.escape(word) for word in re.sub(NUMBER, "0.0", shown).split())
    return r"\s*".join(words).replace(re.escape("..."), ".*")


@pytest.mark.parametrize("name", ["vehicle", pytest.param("arm", marks=pytest.mark.mujoco)])
def test_a_tutorial(spawn_dps, tmp_path, name):
    page = (ROOT / "docs" / f"tutorial-{name}.md").read_text(encoding="utf-8")
    for file, text in re.findall(r"^```yaml\n# (\S+)\n(.*?)^```", page, re.S | re.M):
        (tmp_path / file).write_text(text, encoding="utf-8")
    steps = re.findall(r"^\$ ([^\n]*)\n(.*?)(?=^\$ |^```)", page, re.S | re.M)
    assert steps[-1][0].startswith("dps deploy")
    for command, shown in steps:
        program, *words = shlex.split(command)
        if program == "cp":
            shutil.copy(ROOT / words[0], tmp_path / words[1])
            continue
        output = spawn_dps(*words).finish(2 * ("error" in shown), timeout=240)
        assert re.search(pattern(shown), re.sub(NUMBER, "0.0", output), re.S), output


@pytest.mark.gz
def test_the_tutorial_of_docking_in_harmonic(spawn_dps, probe, namespace):
    from std_msgs.msg import String

    page = (ROOT / "docs" / "tutorial-dock.md").read_text(encoding="utf-8")
    blocks = re.findall(r"^```console\n(?:\$ ([^\n]*)\n)?(.*?)^```", page, re.S | re.M)
    (serve, ready), (publish, _), (_, answer) = blocks
    changes = "plant.kind=gz", "plant.target.position=[1.5, 0.5, -4.2]", *PATIENT
    server = spawn_dps(*shlex.split(serve)[1:], "--namespace", namespace, "--set", *changes)
    wait_for(lambda: re.search(pattern(ready), server.output, re.S), 150)
    *_, topic, _, message = shlex.split(publish)
    probe.publisher(String, topic.lstrip("/")).publish(String(**yaml.safe_load(message)))
    wait_for(lambda: re.search("home: (succeeded|failed|rejected).*\n", server.output), 150)
    assert re.search(pattern(answer), server.output, re.S), server.output


def test_the_tutorial_of_serving(spawn, spawn_dps, probe, namespace, tmp_path):
    from std_msgs.msg import String

    page = (ROOT / "docs" / "tutorial-serve.md").read_text(encoding="utf-8")
    blocks = re.findall(r"^```console\n(?:\$ ([^\n]*)\n)?(.*?)^```", page, re.S | re.M)
    (serve, ready), (publish, _), (_, answer), (executive, visits) = blocks
    server = spawn_dps(*shlex.split(serve)[1:], "--namespace", namespace, "--set", *PATIENT)
    wait_for(lambda: re.search(pattern(ready), server.output, re.S), 150)
    *_, topic, _, message = shlex.split(publish)
    probe.publisher(String, topic.lstrip("/")).publish(String(**yaml.safe_load(message)))
    wait_for(lambda: "look: succeeded" in server.output)
    assert re.search(pattern(answer), server.output, re.S), server.output
    program = ROOT / shlex.split(executive)[1]
    output = spawn(sys.executable, program, "--ros-args", "-r", f"__ns:=/{namespace}").finish()
    assert re.search(pattern(visits), output, re.S), output
    assert len(program.read_text().splitlines()) < 80
    server.popen.send_signal(signal.SIGINT)
    server.finish(130)
    assert "Of 4 goals, 4 succeeded" in (tmp_path / "runs/served/report.html").read_text()
