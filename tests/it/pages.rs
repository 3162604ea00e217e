//! The pages of `--report`.

mod browser;

use serde_json::{Value, json};

use self::browser::Browser;
use crate::support::{complaint, json, sim, stdout};

const READY: &str = "document.body.dataset.ready";
const FIRST_VIEW: &str = "[...document.querySelectorAll('.view:first-child figure')].map(it => [it.dataset.player, it.dataset.rows.split('/')])";
const FITS: &str = "document.documentElement.scrollWidth <= innerWidth";

fn set(id: &str, value: &str, event: &str) -> String {
    format!(
        "{{ const it = document.getElementById('{id}'); it.value = {value}; it.dispatchEvent(new Event('{event}')); }}"
    )
}

#[test]
fn the_default_page_is_small_and_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let with_page = stdout(sim("run --seed 42 --report run.html").current_dir(&folder), 0);
    let digest = json(&mut sim("run --seed 42 --crypto model"), 0)["digest"].clone();
    assert!(with_page.contains(digest.as_str().unwrap()));
    let page = std::fs::read_to_string(folder.path().join("run.html")).unwrap();
    assert!(page.len() < 2_000_000, "{} bytes", page.len());
    assert!(
        page.contains("held, 0 broken, 0 unchecked")
            && page.contains("mindtris-sim run --seed 42<")
    );
}

#[test]
fn a_page_that_cannot_be_written_is_refused_first() {
    for command in ["run", "replay split-brain", "explore --for 1h", "bench --games 1000000"] {
        assert!(
            complaint(&mut sim(&format!("{command} --report /no/such/folder/page.html")))
                .contains("page.html")
        );
    }
}

#[test]
fn a_violation_is_told_with_the_events_that_bear_on_it() {
    let text = stdout(&mut sim("run departure-flush --without departure-flush --crypto model"), 1);
    let violation = text.split("Violation of ").find(|it| it.starts_with("agreement")).unwrap();
    let cuts: Vec<&str> =
        violation.lines().filter_map(|line| Some(line.split_once(": counts ")?.1)).collect();
    assert!(cuts.len() == 2 && cuts[0] != cuts[1], "{violation}");
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_to_replay_a_run() {
    let folder = tempfile::tempdir().unwrap();
    let report = json(
        sim("run --seed 42 --crypto model --topology ring --report run.html").current_dir(&folder),
        0,
    );
    let players = report["games"][0]["players"].as_array().unwrap();
    let final_boards: Value =
        players.iter().map(|player| json!([player["host"], player["board"]])).collect();

    let mut browser = Browser::start();
    browser.open(&folder.path().join("run.html"));
    browser.wait_until(READY);
    browser.eval(&set("scrubber", "30000", "input"));
    let midway = browser.eval(FIRST_VIEW);
    assert!(midway != final_boards && midway.as_array().unwrap().len() == 4);
    assert_eq!(browser.eval("['up', 'relayed'].map(kind => document.querySelectorAll('#links .' + kind).length >= 2)"), json!([true, true]));
    browser.press("ArrowRight");
    assert!(
        (30_001..30_200).contains(
            &browser.eval("+document.getElementById('scrubber').value").as_u64().unwrap()
        )
    );

    browser.eval(&set("scrubber", &report["faults"][0]["start_ms"].to_string(), "input"));
    assert!(browser.eval("document.querySelectorAll('#links .cut').length").as_u64() >= Some(3));

    browser.eval(&set("scrubber", "it.max", "input"));
    for host in 1..=4 {
        browser.eval(&set("viewer-0", &host.to_string(), "change"));
        assert_eq!(browser.eval(FIRST_VIEW), final_boards);
    }
    browser.eval(&set("host-filter", "0", "change"));
    browser.eval("document.querySelector('#sequence [data-kind=GAME_END]').click()");
    browser.wait_until("document.getElementById('fields').textContent.includes('\"rank\": 1')");

    browser.press("Home");
    browser.press(" ");
    browser.wait_until("document.getElementById('scrubber').value > 100");
    browser.resize(390);
    assert_eq!(browser.eval(FITS), true);
    assert_eq!(browser.complaints, [] as [Value; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_to_open_at_the_violation_and_mark_what_differs() {
    let folder = tempfile::tempdir().unwrap();
    let line = "run departure-flush --without departure-flush --crypto model --report run.html";
    let report = json(sim(line).current_dir(&folder), 1);
    let mut browser = Browser::start();
    browser.open(&folder.path().join("run.html"));
    browser.wait_until(READY);
    assert_eq!(
        browser.eval("+document.getElementById('scrubber').value"),
        report["violations"][0]["at_ms"]
    );
    assert!(browser.eval("document.querySelectorAll('figure.differs').length").as_u64() >= Some(2));
    assert_eq!(browser.complaints, [] as [Value; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_to_show_the_other_pages_with_names_as_text() {
    const NAME: &str = "</script><img src=x>";
    let folder = tempfile::tempdir().unwrap();
    let strategy = include_str!("../../bots/bcts.toml").replace("\"bcts\"", "\"mine\"");
    std::fs::create_dir(folder.path().join("<")).unwrap();
    std::fs::write(folder.path().join(format!("{NAME}.toml")), strategy).unwrap();
    let bots = format!("--bots={NAME}.toml,random");
    let mut browser = Browser::start();
    for (line, shows) in [
        ("run --seed 1 --crypto model", "rules held"),
        (
            "explore --seeds 0..12 --players 3 --without relay-dedup --out finds",
            "Violation of bounded",
        ),
        ("bench --seed 1 --games 4", "Head to head"),
        ("bench --seed 1 --games 4 --solo", "Mean lines"),
    ] {
        sim(line).args([&bots, "--report=page.html"]).current_dir(&folder).output().unwrap();
        browser.open(&folder.path().join("page.html"));
        browser.resize(390);
        let text = browser.eval("document.body.innerText");
        assert!(
            text.as_str().unwrap().contains(shows) && text.as_str().unwrap().contains(NAME),
            "{line}: {text}"
        );
        assert_eq!(
            browser.eval(&format!("[document.images.length, {FITS}]")),
            json!([0, true]),
            "{line}"
        );
    }
    stdout(sim("merge finds --report merged.html").current_dir(&folder), 1);
    browser.open(&folder.path().join("merged.html"));
    assert_eq!(browser.eval("document.body.innerText.includes('Violation of bounded')"), true);
    assert_eq!(browser.complaints, [] as [Value; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_to_step_through_a_banqi_board() {
    let folder = tempfile::tempdir().unwrap();
    let report = json(
        sim("run --protocol graveyard --seed 1 --faults none --report run.html")
            .current_dir(&folder),
        0,
    );
    let mut browser = Browser::start();
    browser.open(&folder.path().join("run.html"));
    browser.wait_until(READY);
    let letters = |rows: &Value| rows.to_string().to_uppercase();
    assert_eq!(letters(&browser.eval(FIRST_VIEW)[0][1]), letters(&report["games"][0]["board"]));
    browser.eval(&set("scrubber", "9000", "input"));
    let before = browser.eval(FIRST_VIEW);
    (0..2).for_each(|_| browser.press("ArrowRight"));
    assert!(letters(&before).contains("##") && browser.eval(FIRST_VIEW) != before);
    assert_eq!(browser.complaints, [] as [Value; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_to_watch_a_saved_game_in_colour_with_its_waiting_rows() {
    let folder = tempfile::tempdir().unwrap();
    for line in [
        "bench --rules guideline --bots spin,bcts --games 2 --seed 1 --save .",
        "replay 000001-spin-vs-bcts.toml --report game.html",
    ] {
        stdout(sim(line).current_dir(&folder), 0);
    }
    let mut browser = Browser::start();
    browser.open(&folder.path().join("game.html"));
    browser.wait_until(READY);
    let show = set("scrubber", "round", "input");
    let waits = format!(
        "[...Array(300).keys()].some(round => {{ {show}; return document.body.innerText.includes(' waiting'); }})"
    );
    assert_eq!(browser.eval(&waits), true);
    browser.eval(&set("scrubber", "30", "input"));
    let colours = "new Set([...document.querySelectorAll('.cells')].map(it => getComputedStyle(it).fill)).size";
    let kinds = "new Set([...document.querySelectorAll('.cells')].map(it => it.getAttribute('class'))).size";
    assert!(browser.eval(colours) == browser.eval(kinds) && browser.eval(kinds).as_u64() > Some(1));
    assert_eq!(browser.complaints, [] as [Value; 0]);
}
