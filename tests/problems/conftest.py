import pytest


@pytest.fixture
def problem_file(tmp_path, monkeypatch):
    """Writes a problem file, and others beside it, in a folder that is not the working one."""
    folder = tmp_path / "my model"
    folder.mkdir()
    monkeypatch.chdir(tmp_path)

    def write(text, **others):
        for name, content in others.items():
            path = folder / name.replace("_", ".")
            path.write_text(content)
            path.chmod(0o755 if content.startswith("#!") else 0o644)
        (folder / "model.toml").write_text(f"format = 1\n{text}", encoding="utf-8")
        return folder / "model.toml"

    return write
