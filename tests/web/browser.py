"""Drives Chromium by lines on standard input, and answers each with `N: RESULT`.

    open URL | see TEXT | key NAME | eval JAVASCRIPT | size WIDTH HEIGHT | scheme light|dark
    | picture FILE | requests | complaints
"""

import json
import shutil
import sys

from playwright.sync_api import Page, sync_playwright

requests: set[str] = set()
complaints: list[str] = []


def obey(page: Page, verb: str, rest: str) -> object:
    # Events arrive only during a call.
    page.wait_for_timeout(1)
    match verb:
        case "open":
            page.goto(rest)
        case "see":
            page.get_by_text(rest).filter(visible=True).first.wait_for()
        case "key":
            page.keyboard.press(rest)
        case "eval":
            return page.evaluate(rest)
        case "size":
            width, height = map(int, rest.split())
            page.set_viewport_size({"width": width, "height": height})
        case "scheme":
            page.emulate_media(color_scheme="dark" if rest == "dark" else "light")
        case "picture":
            page.screenshot(path=rest, full_page=True)
        case "requests":
            return sorted(requests)
        case "complaints":
            return complaints
        case _:
            raise ValueError(f"no such command: {verb}")
    return None


with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
    tab = browser.new_page()
    tab.set_default_timeout(50_000)
    tab.on("request", lambda request: requests.add(request.url))
    tab.on("console", lambda message: complaints.append(message.text))
    tab.on("pageerror", lambda error: complaints.append(str(error)))
    for number, line in enumerate(sys.stdin):
        command, _, argument = line.strip().partition(" ")
        print(f"answer {number}: {json.dumps(obey(tab, command, argument))}", flush=True)
