//! The simulator's own bounds on what a run holds and does.

use std::fmt;
use std::fs;
use std::net::SocketAddr;
use std::sync::LazyLock;
use std::time::Duration;

use bytes::Bytes;
use mindtris_sim::Time;
use mindtris_sim::dgmt::Dgmt;
use mindtris_sim::explore::Search;
use mindtris_sim::node::{Input, LinkId, Node, Note, Outputs, Waiting};
use mindtris_sim::sim::{
    Catalogue, Event, Fault, FaultKind, Findings, HostId, Label, Preset, Protocol, Report,
    Scenario, Setup, Stuck, Target, Wire, World,
};
use serde::Serialize;
use serde_json::{Value, json};

use crate::support::{json, modelled, sim, stdout};

const PORT: u16 = 1379;
const BYTE: Bytes = Bytes::from_static(b"x");

/// What a client does at each beat. Its server tells so many notes for each byte that it reads.
#[derive(Clone, Copy, Debug)]
struct Habit {
    beat: Duration,
    deed: fn(LinkId, &mut Outputs),
    notes_a_byte: usize,
}

impl Default for Habit {
    fn default() -> Self {
        Self { beat: Duration::from_millis(10), deed: |_, _| {}, notes_a_byte: 0 }
    }
}

#[derive(Debug, Serialize)]
struct Nothing {}

impl fmt::Display for Nothing {
    fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        Ok(())
    }
}

impl Note for Nothing {
    fn name(&self) -> &'static str {
        "nothing"
    }

    fn fields(&self) -> Value {
        json!({})
    }

    fn is_routine(&self) -> bool {
        true
    }

    fn digest(&self, _: &mut dyn FnMut(&[u8])) {}
}

fn server() -> SocketAddr {
    (HostId(0).ip(), PORT).into()
}

struct Client(Habit, Option<(LinkId, Time)>);

impl Node for Client {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        match (input, self.1) {
            (Input::Start, _) => _ = out.dial(server()),
            (Input::Connected(link), None) => self.1 = Some((link, now)),
            (Input::Timer, Some((link, _))) => {
                (self.0.deed)(link, out);
                self.1 = Some((link, now + self.0.beat));
            }
            _ => {}
        }
    }

    fn deadline(&self) -> Option<Time> {
        self.1.map(|(_, due)| due)
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        Some(&"ever")
    }
}

struct Server(Habit);

impl Node for Server {
    fn handle(&mut self, _: Time, input: Input<'_>, out: &mut Outputs) {
        match input {
            Input::Start => out.listen(PORT),
            Input::Received(_, bytes) => {
                (0..bytes.len() * self.0.notes_a_byte).for_each(|_| out.note(Nothing {}))
            }
            _ => {}
        }
    }

    fn deadline(&self) -> Option<Time> {
        None
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        None
    }
}

/// A protocol with no judge at all.
impl Protocol for Habit {
    type World = Self;

    fn catalogue() -> &'static Catalogue {
        static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(Catalogue::default);
        &CATALOGUE
    }

    fn hosts(&self) -> Vec<String> {
        vec!["server".to_owned(), "client".to_owned()]
    }

    fn expand(&mut self, _: Preset, _: &mut Setup) -> Vec<Fault> {
        Vec::new()
    }

    fn check(&self) -> Result<(), String> {
        Ok(())
    }

    fn world(&self, _: &Setup, _: &[Fault]) -> Self {
        *self
    }
}

impl World for Habit {
    type Summary = Nothing;

    fn boot(&mut self, host: HostId) -> Box<dyn Node> {
        if host.0 == 0 { Box::new(Server(*self)) } else { Box::new(Client(*self, None)) }
    }

    fn label(&mut self, _: HostId, _: HostId, _: &Bytes) -> Label {
        Label::new("DATA", 0)
    }

    fn observe(&mut self, _: &Event<'_>, _: &mut Findings) {}

    fn deadline(&self) -> Option<Time> {
        None
    }

    fn finish(&mut self, _: &[Stuck], _: &mut Findings) -> Nothing {
        Nothing {}
    }

    fn outcome(_: &Nothing) -> &'static str {
        "none"
    }
}

fn doing(deed: fn(LinkId, &mut Outputs)) -> Habit {
    Habit { deed, ..Habit::default() }
}

fn send<const FRAMES: usize>(link: LinkId, out: &mut Outputs) {
    (0..FRAMES).for_each(|_| out.send(link, BYTE));
}

fn assert_blames_the_client(report: &Report<Habit>, words: &str) {
    let stopped = report.stopped.as_ref().expect(words);
    assert!(stopped.host == "client" && stopped.why.contains(words), "{stopped:?}");
    let [violation] = &report.violations[..] else { panic!("{:?}", report.violations) };
    assert_eq!((violation.invariant, violation.rule), ("never-ends", "no-flood"));
    assert_eq!(violation.hosts[0], HostId(1));
}

#[test]
fn every_kind_of_flood_is_stopped_alike_on_both_wires() {
    let big = |link, out: &mut Outputs| out.send(link, vec![0; 1 << 20].into());
    let nowhere = |_, out: &mut Outputs| (0..1000).for_each(|_| _ = out.dial(([0; 4], 1).into()));
    let endless = |link, out: &mut Outputs| loop {
        out.send(link, vec![0; 4096].into());
    };
    for (habit, words) in [
        (doing(send::<5000>), "frames and notes"),
        (doing(big), "bytes beyond"),
        (doing(nowhere), "dials"),
        (doing(endless), "in one turn"),
        (Habit { notes_a_byte: 3, ..doing(send::<1000>) }, "client floods, and in answer server"),
    ] {
        let [direct, turmoil] =
            [Wire::Direct, Wire::Turmoil].map(|it| Scenario::new(habit).wire(it).run().unwrap());
        assert_blames_the_client(&direct, words);
        assert_eq!((direct.digest, direct.stopped), (turmoil.digest, turmoil.stopped));
    }
}

#[test]
fn what_piles_up_slowly_is_stopped_too() {
    let partition = Fault::new(FaultKind::Partition, Target::host("server"));
    let partition = partition.at(Duration::from_secs(1));
    let run = |habit| Scenario::new(habit).wire(Wire::Direct);
    let held = run(doing(send::<5>)).fault(partition).run().unwrap();
    assert_blames_the_client(&held, "frames on their way");
    let open = run(doing(|_, out| (0..20).for_each(|_| _ = out.dial(server())))).run().unwrap();
    assert_blames_the_client(&open, "connections open");
}

#[test]
fn steady_traffic_is_no_flood_however_much_it_comes_to() {
    let habit = Habit { beat: Duration::from_secs(1), ..doing(send::<300>) };
    let report = Scenario::new(habit).wire(Wire::Direct).run().unwrap();
    assert!(report.stopped.is_none() && report.sent("DATA") > 1_000_000, "{:?}", report.stopped);
}

/// A fault that makes `host` dishonest, and never strikes.
fn dishonest(host: &str) -> Fault {
    let deep = |seed| modelled(Dgmt::default().players(2)).faults(Preset::Deep).seed(seed);
    let drawn = (0..).flat_map(|seed| deep(seed).wire(Wire::Direct).run().unwrap().faults);
    let kind = drawn.map(|it| it.fault.kind).find(|kind| matches!(kind, FaultKind::Hostile(_)));
    Fault::new(kind.unwrap(), Target::host(host)).at(Duration::from_secs(3600))
}

#[test]
fn a_dishonest_flood_is_no_violation_and_a_search_counts_it_and_goes_on() {
    let notes = |_, out: &mut Outputs| (0..10_000).for_each(|_| out.note(Nothing {}));
    let asks = Habit { notes_a_byte: 5, ..doing(send::<2000>) };
    for (habit, words) in [(doing(notes), "the dishonest bot0 has"), (asks, "server has")] {
        let settings = Dgmt::default()
            .server("sink", move |_| Box::new(Server(habit)))
            .seat("flood", move |_| Box::new(Client(habit, None)))
            .seat("idle", |_| Box::new(Server(Habit::default())));
        let scenario = modelled(settings).fault(dishonest("bot0")).fault(dishonest("bot1"));
        let report = serde_json::to_value(scenario.clone().wire(Wire::Direct).run().unwrap());
        let report = report.unwrap();
        assert_eq!((&report["violations"], &report["verdicts"]["held"]), (&json!([]), &json!(0)));
        assert_eq!(report["stopped"]["host"], "bot0");
        assert!(report["stopped"]["why"].as_str().unwrap().starts_with(words), "{report}");
        let search = Search::new(scenario).seeds(0..2).jobs(1).run().unwrap();
        assert_eq!((search.seeds(), search.stopped(), search.finds.len()), (2, 2, 0));
        assert_eq!(search.divergence(), None);
    }
}

#[test]
fn a_relay_storm_under_a_hostile_server_is_stopped_and_told() {
    const STORM: &str = r#"
        seed = 1
        crypto = "model"
        without = ["relay-dedup"]
        players = 6
        topology = "star"
        fault = [
            { kind = "double", host = "server", message = "USER_CREATION", after = "BEGIN_GAME" },
            { kind = "cut", between = ["bot0", "bot1"], after = "BEGIN_GAME", at = "1s" },
        ]"#;
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("storm.toml"), STORM).unwrap();
    let report = json(sim("run storm.toml --wire direct").current_dir(&folder), 1);
    let (violation, why) = (&report["violations"][0], report["stopped"]["why"].as_str().unwrap());
    assert_eq!([&violation["invariant"], &violation["rule"]], ["bounded", "no-flood"]);
    assert_eq!(report["verdicts"]["held"], 0);
    let text = stdout(sim("run storm.toml").current_dir(&folder), 1);
    assert!(text.contains(report["digest"].as_str().unwrap()) && text.contains("Stopped at"));
    assert!(why.starts_with("bot") && text.contains(why), "{text}");
}
