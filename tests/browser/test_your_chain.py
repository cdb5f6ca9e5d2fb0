"""Your chain, with real uploads."""

from playwright.sync_api import expect

from tests.formats import samples as s


def upload(visitor, folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)
    with visitor.restarting():
        with visitor.page.expect_file_chooser() as chooser:
            visitor.press("Upload…")
        chooser.value.set_files([folder / name for name in files])
    return visitor


def test_uploading_and_pasting(visitor, tmp_path):
    assert "Exact 4.2593e-7" in visitor.open("page=your-chain&paths=100").answer
    files = {"q.tra": s.PRISM.encode("utf-16"), "q.lab": s.PRISM_LABELS.encode()}
    assert "Exact 0.11111" in upload(visitor, tmp_path, files).answer
    assert "Exact 0.25000" in visitor.type("bad", "2").answer

    box, typed = visitor.control("text").locator("textarea"), "from,to,rate\n$a$,<b>x</b>,1\n"
    box.fill(typed)
    failures = {"line 3": s.EDGES.replace("0.75", "0.5").encode(), "5 MB": bytes(12_000_000)}
    for cause, content in failures.items():
        assert cause in upload(visitor, tmp_path, {"wrong.csv": content}).notice
        assert "Exact 0.25000" in visitor.answer
        expect(box).to_have_value(typed)

    box.fill(typed + "$a$,=1+1,4\n")
    with visitor.restarting():
        visitor.press("Use this text")
    assert "Exact 0.80000" in visitor.answer
    assert "Nothing leaves '<b>x</b>'" in visitor.figures


def test_the_editor_is_in_view_and_an_error_points_at_its_line(visitor):
    visitor.page.set_viewport_size({"width": 1366, "height": 768})
    panel = visitor.open("page=your-chain&example=insurer&paths=100").panel
    box, fault = visitor.control("text").locator("textarea"), panel.locator(".rs-fault")
    assert box.bounding_box()["width"] > 400
    for part in box, *(panel.get_by_role("button", name=x) for x in ("Use this text", "Again")):
        expect(part).to_be_in_viewport(ratio=1)
    rows = [f"s{k},s{k + 1},{'fast' if k == 38 else 1}" for k in range(60)]
    box.fill("\n".join(["from,to,rate", *rows]))
    visitor.press("Use this text")
    expect(fault).to_have_text("40", timeout=30_000)
    assert box.evaluate("(box) => box.value.slice(box.selectionStart)").startswith("s38,")
    box.press("x")
    expect(fault).to_have_count(0)


def test_a_text_that_is_too_long_stays_in_the_browser(visitor):
    page = visitor.open("page=your-chain&paths=100").page
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.evaluate("window.sameVisit = true")
    notice = page.locator(".rs-too-long")
    cases = (
        ("text", "1,", 5_500_000, "5 MB"),
        ("text", "\x01", 2_000_000, "5 MB"),  # which a message spells with 12 MB
        ("bad", "x", 11_000_000, "20,000 characters"),
        ("paths", "1", 11_000_000, "20,000 characters"),
    )
    for key, piece, times, limit in cases:
        box = visitor.control(key).locator("textarea, input")
        before = box.input_value()
        box.focus()
        page.evaluate(
            "([x, times]) => navigator.clipboard.writeText(x.repeat(times))", [piece, times]
        )
        box.press("ControlOrMeta+V")
        expect(page.locator(f".rs-key-{key} + .rs-too-long")).to_contain_text(limit)
        expect(box).to_have_value(before)

    visitor.control("text").locator("textarea").fill("from,to,rate\na,c,3\na,b,1\n")
    expect(notice).to_have_count(0)
    with visitor.restarting():
        visitor.press("Use this text")
    assert "Exact 0.25000" in visitor.answer and page.evaluate("window.sameVisit")
