from typer.testing import CliRunner

from companion.cli.main import build_app


def run(*words, input=None):
    return CliRunner().invoke(build_app(words[0]), list(map(str, words)), input=input, catch_exceptions=False)
