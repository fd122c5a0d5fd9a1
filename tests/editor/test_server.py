"""gpgraph lsp, through a client that checks the protocol."""

import asyncio

import pytest

from tests.support import GPGRAPH

pytest_lsp = pytest.importorskip("pytest_lsp")
lsp = pytest.importorskip("lsprotocol.types")

pytestmark = pytest.mark.asyncio(loop_scope="module")

# The bird is two UTF-16 units, and the form feed ends no line.
SPEC = (
    'system demo { prior = 10%; lambda = 0.01; reader = "mine:frames" } # \f\r\n'
    'node gate { device = "🐦"; cots = 1; extractor = "mine:score"; absent = coin; present = coin }\r\n'
    "let coin=bernoulli(0.5)\r\n"
)


@pytest_lsp.fixture(scope="module", config=pytest_lsp.ClientServerConfig([*GPGRAPH, "lsp", "--stdio"]))
async def client(own: pytest_lsp.LanguageClient):
    await own.initialize_session(lsp.InitializeParams(pytest_lsp.client_capabilities("visual-studio-code")))
    yield
    await own.shutdown_session()


async def diagnostics(client, uri):
    await asyncio.wait_for(client.wait_for_notification(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS), 60)
    return list(client.diagnostics[uri])


async def opened(client, folder, text=SPEC):
    uri = (folder / "a spec é.gp").as_uri()
    client.text_document_did_open(lsp.DidOpenTextDocumentParams(lsp.TextDocumentItem(uri, "gp", 1, text)))
    return lsp.TextDocumentIdentifier(uri), await diagnostics(client, uri)


def on_line(line, start, end):
    return lsp.Range(lsp.Position(line, start), lsp.Position(line, end))


async def test_mistakes_come_and_go_and_the_users_code_is_never_run(client, tmp_path):
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    document, (mistake,) = await opened(client, tmp_path)
    assert mistake.message == "unknown node setting 'cots'\nfix: did you mean 'cost'?"
    assert mistake.range == on_line(1, 27, 31)
    for version, text in enumerate([SPEC[:50], SPEC.replace("cots", "cost")], 2):
        changed = lsp.VersionedTextDocumentIdentifier(version, document.uri)
        change = lsp.TextDocumentContentChangeWholeDocument(text)
        client.text_document_did_change(lsp.DidChangeTextDocumentParams(changed, [change]))
    while await diagnostics(client, document.uri):  # on a slow machine the first change is answered too
        pass
    assert not (tmp_path / "ran").exists()


async def test_closing_clears_the_mistakes(client, tmp_path):
    document, found = await opened(client, tmp_path)
    client.text_document_did_close(lsp.DidCloseTextDocumentParams(document))
    assert (len(found), await diagnostics(client, document.uri)) == (1, [])


async def test_data_is_found_beside_the_spec(client, tmp_path):
    (tmp_path / "t.csv").write_text("label,a\n0,1\n1,2\n")
    _, found = await opened(client, tmp_path, 'system demo { data = "t.csv"; lambda = 1 }\nnode a { cost = 1 }')
    assert found == []


async def test_completion_hover_and_definition(client, tmp_path):
    document, _ = await opened(client, tmp_path)
    offered = await client.text_document_completion_async(lsp.CompletionParams(document, lsp.Position(1, 29)))
    assert {"cost", "device"} & {item.label for item in offered.items} == {"cost"}
    hover = await client.text_document_hover_async(lsp.HoverParams(document, lsp.Position(1, 37)))
    assert (hover.range, "returns its score" in hover.contents.value) == (on_line(1, 37, 46), True)
    found = await client.text_document_definition_async(lsp.DefinitionParams(document, lsp.Position(1, 73)))
    assert found == lsp.Location(document.uri, on_line(2, 4, 8))
    assert await client.text_document_hover_async(lsp.HoverParams(document, lsp.Position(99, 99))) is None


@pytest.mark.parametrize(
    ("text", "edits"),
    [
        ("a->b\r\n#🐦", [(lsp.Range(lsp.Position(0, 0), lsp.Position(1, 3)), "a -> b\r\n#🐦\r\n")]),
        ("a -> b\n", []),
        ("a ->", []),
    ],
)
async def test_formatting(client, tmp_path, text, edits):
    document, _ = await opened(client, tmp_path, text)
    params = lsp.DocumentFormattingParams(document, lsp.FormattingOptions(4, True))
    assert [(edit.range, edit.new_text) for edit in await client.text_document_formatting_async(params) or []] == edits
