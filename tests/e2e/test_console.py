"""`partita console`, in a real browser. With PARTITA_TEST_PICTURES=FOLDER, it saves pictures."""
import contextlib
import http.client
import os
import random
import shutil
import subprocess
import urllib.parse

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from harness import ADMIN, BIN, ENV, SANITIZED, eventually, play, roster

ODD = '<img src=x onerror="document.title=1">&\u202e%41+ é'


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    for flag in ("--headless=new", "--disable-dev-shm-usage", "--disable-gpu", "--disable-quic",
                 "--disable-background-networking", "--disable-component-update", "--disable-sync",
                 "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
        options.add_argument(flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium will not start as root without it.
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    options.ignore_local_proxy_environment_variables()
    driver = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)
    yield driver
    driver.quit()


@contextlib.contextmanager
def console(server, key=ADMIN):
    process = subprocess.Popen([BIN / "partita", "console", "-s", server.address, "-t", "acme"],
                               stdout=subprocess.PIPE, text=True, env={**ENV, "PARTITA_KEY": key})
    try:
        yield process.stdout.readline().strip()
    finally:
        process.kill()
        process.wait()


def wait_for_text(browser, words):
    eventually(lambda: words in browser.execute_script("return document.body?.innerText ?? ''"), 90)


def check_layout(browser, name):
    for width in (1200, 375):
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", dict(
            width=width, height=2400, deviceScaleFactor=1, mobile=False))
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        if "PARTITA_TEST_PICTURES" in os.environ:
            browser.save_screenshot(f"{os.environ['PARTITA_TEST_PICTURES']}/{name}-{width}.png")
    assert [line for line in browser.get_log("browser") if "ERR_CONN" not in line["message"]] == []


def search(browser, text):
    box = browser.find_element(By.NAME, "member")
    box.clear()
    box.send_keys(text + "\n")


def test_a_small_session_is_live_and_text_stays_text(start, browser):
    server = start(env={"PARTITA_ADMIN_KEY": ADMIN})
    key = server.api(key=ADMIN).CreateKey(tenant="acme").secret
    api = server.api(key=key, session=ODD)
    api.CreateSession(members=roster(15), config=dict(
        group_size=3, strategy="STRATEGY_EARN", holdout=0.3, open_roster=True))
    play(api, 40)
    api.UpdateMembers(members=[dict(id=ODD, categories={ODD: ODD})])
    api.ProposeRound()
    with console(server, key) as address:
        browser.get(address)
        check_layout(browser, "sessions")
        browser.find_element(By.PARTIAL_LINK_TEXT, "<img").click()
        wait_for_text(browser, "It is paying off")
        wait_for_text(browser, "Measured gain")
        assert key not in browser.page_source
        check_layout(browser, "small")
        api.ProposeRound()
        wait_for_text(browser, "Round 42")
        search(browser, "ONERROR")
        wait_for_text(browser, "Ids that contain it")
        browser.execute_script("document.querySelector('#live section a').click()")
        wait_for_text(browser, "Their estimate")
        check_layout(browser, "member")
        assert not browser.find_elements(By.TAG_NAME, "img") and browser.title.startswith("<img")
        fetched = browser.execute_script(
            "return performance.getEntriesByType('resource').map(entry => entry.name)")
        assert all(name.startswith(address.split("?")[0]) for name in fetched)
    wait_for_text(browser, "The console has stopped")


@pytest.mark.skipif(SANITIZED, reason="the fits would take minutes")
def test_a_large_session_is_a_short_page(server, browser):
    rng = random.Random(1)
    api = server.api()
    api.CreateSession(members=roster(100_000), config=dict(group_size=4))
    proposal = api.ProposeRound(timeout=120)
    api.SubmitFeedback(feedback=[dict(round_id=1, group_index=index, happiness=rng.gauss(3, 1))
                                 for index in range(len(proposal.groups))])
    eventually(lambda: api.GetSession().feedback_pending == 0, 90)
    with console(server) as address:
        browser.get(address)
        browser.find_element(By.LINK_TEXT, "s").click()
        wait_for_text(browser, "99980 more")
        assert len(browser.page_source) < 100_000
        check_layout(browser, "large")
        search(browser, "m99999")
        wait_for_text(browser, "Their estimate")


def test_only_a_read_with_the_token_and_a_loopback_host_is_answered(server):
    server.api().CreateSession(session="hidden", config=dict(group_size=2))
    with console(server) as address:
        url = urllib.parse.urlsplit(address)
        assert url.hostname == "127.0.0.1"

        def ask(path, method="GET", host=url.netloc):
            connection = http.client.HTTPConnection(url.netloc)
            connection.request(method, path, headers={"Host": host})
            response = connection.getresponse()
            return response.status, b"hidden</bdi>" in response.read()
        assert ask(f"/?{url.query}") == (200, True)
        assert ask("/") == ask(f"/?{url.query[:-1]}") == (403, False)
        assert ask(f"/?{url.query}", host=f"127.0.0.1.example:{url.port}") == (403, False)
        assert ask(f"/?{url.query}", method="POST") == (405, False)
        assert ask(f"/session?name=missing&{url.query}") == (404, False)
        assert ask(f"/session?name=%FF&{url.query}") == (400, False)
        assert "--port" in server.cli("console", "--port", url.port, code=4).stderr
