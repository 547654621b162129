import subprocess
import sys


def test_pytest_does_not_warn_of_a_package_that_was_imported_before_it_started(tmp_path):
    (tmp_path / "test_mine.py").write_text("def test_it(check_dpe): assert callable(check_dpe)")
    # An editable install does not list its package, as a wheel does, so -p names it.
    arguments = ["-W", "error", "-p", "diamond_sim"]
    program = f"import diamond_sim.pytest_plugin, pytest; raise SystemExit(pytest.main({arguments}))"
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and " 1 passed in " in done.stdout
