//! Each kind of fault does on the wire what docs/faults.md says.

mod probe;

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Duration;

use mindtris_sim::sim::{Fault, FaultKind, Report, Scenario, Target};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use self::probe::{A, B, C, FRAME_LEN, HOSTS, Log, Probe, Trip, script};

/// The longest that a frame takes without faults: 45 ms of latency and 20 of jitter, in whole ticks.
const TRANSIT: u64 = 70;
const TICK: u64 = 10;
const DIRECTIONS: [(usize, usize); 6] = [(A, B), (B, A), (A, C), (C, A), (B, C), (C, B)];

fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

fn report(seed: u64, faults: &[Fault]) -> Report<Probe> {
    let scenario = faults.iter().cloned().fold(Scenario::new(Probe).seed(seed), Scenario::fault);
    let report = scenario.run().unwrap();
    assert_eq!(report.violations, []);
    report
}

fn run(faults: &[Fault]) -> Log {
    report(1, faults).summary
}

fn a_and_b() -> Target {
    Target::between(&["a"], &["b"])
}

fn during(span: Range<u64>, kind: FaultKind, target: Target) -> Fault {
    Fault::new(kind, target).at(ms(span.start)).lasting(ms(span.end - span.start))
}

fn delay(trip: &Trip) -> u64 {
    trip.arrived.expect("it arrived") - trip.sent
}

fn arrivals(log: &Log, (from, to): (usize, usize), span: Range<u64>) -> usize {
    log.trips(from, to)
        .iter()
        .filter(|trip| trip.arrived.is_some_and(|at| span.contains(&at)))
        .count()
}

#[track_caller]
fn assert_nothing_lost(log: &Log) {
    for (from, to) in DIRECTIONS {
        let (sender, receiver) = (log.end(from, to), log.end(to, from));
        assert!(sender.sent > 0 && receiver.closed.is_none(), "{from} to {to}");
        assert!(receiver.read == script(from, to, sender.sent), "{from} to {to}");
    }
}

/// Exactly the `blocked` directions are silent from 2 s to 5 s and catch up at once. The others
/// keep the timing that they have without the fault.
#[track_caller]
fn assert_blocks(kind: FaultKind, target: Target, blocked: &[(usize, usize)]) {
    let (calm, log) = (run(&[]), run(&[during(2000..5000, kind, target)]));
    for direction @ (from, to) in DIRECTIONS {
        if blocked.contains(&direction) {
            assert_eq!(arrivals(&log, direction, 2000 + TICK..5000), 0, "{direction:?}");
            assert!(arrivals(&log, direction, 5000..5001 + TICK) >= 30, "{direction:?}");
        } else {
            assert_eq!(log.trips(from, to), calm.trips(from, to), "{direction:?}");
        }
    }
    assert_nothing_lost(&log);
}

#[test]
fn without_faults_every_frame_arrives_within_latency_and_jitter() {
    let log = run(&[]);
    assert_nothing_lost(&log);
    let delays: BTreeSet<u64> = log.trips.iter().map(delay).collect();
    assert!(delays.len() > 1 && delays.iter().all(|delay| (15..=TRANSIT).contains(delay)));
}

#[test]
fn a_partition_holds_and_heals_with_no_byte_lost() {
    let blocked = [(A, B), (B, A), (A, C), (C, A)];
    assert_blocks(FaultKind::Partition, Target::between(&["a"], &["b", "c"]), &blocked);
    assert_blocks(FaultKind::Partition, Target::host("a"), &blocked);
    let each_alone = Target::Between(HOSTS.map(|host| vec![host.to_owned()]).into());
    assert_blocks(FaultKind::Partition, each_alone, &DIRECTIONS);
}

#[test]
fn a_partition_for_good_is_silence_and_not_a_close() {
    let log = run(&[Fault::new(FaultKind::Partition, a_and_b()).at(ms(2000))]);
    assert_eq!(arrivals(&log, (A, B), 2000 + TICK..u64::MAX), 0);
    assert_eq!((log.end(A, B).closed, log.end(B, A).closed), (None, None));
}

#[test]
fn one_way_blocks_only_what_leaves_the_first_group() {
    assert_blocks(FaultKind::OneWay, Target::between(&["b"], &["a"]), &[(B, A)]);
    assert_blocks(FaultKind::OneWay, Target::host("c"), &[(C, A), (C, B)]);
}

#[test]
fn a_cut_blocks_one_link() {
    assert_blocks(FaultKind::Cut, a_and_b(), &[(A, B), (B, A)]);
}

#[test]
fn a_flap_starts_closed_and_alternates() {
    let log = run(&[during(2000..7000, FaultKind::Flap(ms(1000)), a_and_b())]);
    let passes =
        |second: u64| arrivals(&log, (A, B), second * 1000 + TICK..second * 1000 + 1000) > 0;
    assert_eq!(
        [1, 2, 3, 4, 5, 6, 7, 8].map(passes),
        [true, false, true, false, true, false, true, true]
    );
    assert_nothing_lost(&log);
}

#[test]
fn latency_adds_to_what_is_sent_while_it_lasts_and_spikes_add_up() {
    let spike = |extra| during(2000..5000, FaultKind::Latency(ms(extra)), a_and_b());
    let (calm, log) = (run(&[]), run(&[spike(300), spike(200)]));
    for (calm, trip) in calm.trips(A, B).iter().zip(log.trips(A, B)) {
        match trip.sent {
            2000..5000 => assert_eq!(delay(&trip), delay(calm) + 500),
            5000..5500 => assert!(trip.arrived >= Some(5400), "it waits its turn"),
            _ => assert_eq!(trip, *calm),
        }
    }
    assert_nothing_lost(&log);
}

#[test]
fn loss_shows_as_resend_delays() {
    let calm = run(&[]).trips(A, B);
    let log = run(&[Fault::new(FaultKind::Loss(10), a_and_b()).at(ms(1000))]);
    let extra: Vec<u64> =
        calm.iter().zip(log.trips(A, B)).map(|(calm, trip)| delay(&trip) - delay(calm)).collect();
    assert!(extra.contains(&0) && extra.contains(&200), "{extra:?}");
    assert_nothing_lost(&log);

    let log = run(&[Fault::new(FaultKind::Loss(100), a_and_b()).at(ms(1000))]);
    let last = log.trips(A, B).pop().unwrap();
    assert_eq!(delay(&last), delay(calm.last().unwrap()) + 200 + 400 + 800 + 1600 + 3200);
    assert_nothing_lost(&log);
}

#[test]
fn bandwidth_caps_each_direction() {
    let log = run(&[Fault::new(FaultKind::Bandwidth(250), a_and_b()).at(ms(1000))]);
    for direction in [(A, B), (B, A)] {
        assert_eq!(arrivals(&log, direction, 2000..22_000) * FRAME_LEN, 20 * 250);
    }
    assert_nothing_lost(&log);
}

#[test]
fn split_cuts_and_merges_at_any_byte_and_keeps_the_stream() {
    let (mut cuts, mut merged) = (BTreeSet::new(), false);
    for seed in 0..4 {
        let log = report(seed, &[Fault::new(FaultKind::Split, Target::Everyone)]).summary;
        assert_nothing_lost(&log);
        for end in &log.ends {
            let mut offset = 0;
            for &(_, len) in &end.reads {
                merged |= offset + len > FRAME_LEN;
                offset = (offset + len) % FRAME_LEN;
                cuts.insert(offset);
            }
        }
    }
    assert_eq!(cuts.len(), FRAME_LEN, "a read ends at every offset of a frame");
    assert!(merged, "a read holds parts of two frames");
}

#[test]
fn a_reset_tells_both_ends_and_loses_what_is_in_flight() {
    let slow = Fault::new(FaultKind::Latency(ms(500)), a_and_b()).at(ms(1000));
    let log = run(&[slow, Fault::new(FaultKind::Reset, a_and_b()).at(ms(3000))]);
    for (from, to) in [(A, B), (B, A)] {
        assert_eq!(log.end(to, from).closed, Some(3000));
        let lost = log.trips(from, to).into_iter().filter(|trip| trip.arrived.is_none());
        assert_eq!(Vec::from_iter(lost.map(|trip| trip.sent)), [2500, 2600, 2700, 2800, 2900]);
    }
    assert_eq!(log.trips(A, C), run(&[]).trips(A, C));
}

#[test]
fn a_firewall_swallows_dials_in_and_nothing_else() {
    let log = run(&[during(0..1000, FaultKind::Firewall, Target::host("b"))]);
    assert_eq!((log.end(A, B).opened, log.end(A, B).closed), (None, None));
    assert_eq!(log.trips(B, C), run(&[]).trips(B, C));
    assert_nothing_lost(&run(&[Fault::new(FaultKind::Firewall, Target::host("b")).at(ms(1000))]));
}

#[test]
fn a_crash_closes_connections_and_the_program_returns_when_it_ends() {
    let log = run(&[during(2000..5000, FaultKind::Crash, Target::host("a"))]);
    assert!((2000..=2000 + TRANSIT).contains(&log.end(B, A).closed.unwrap()));
    assert_eq!(log.end(B, A).read, script(A, B, log.end(A, B).sent));
    assert_eq!(log.starts_of(A), [0, 5000]);
    assert!(arrivals(&log, (A, B), 5000..6000) > 0);
}

#[test]
fn a_power_cut_says_no_goodbye_until_the_host_is_back() {
    let cut = Fault::new(FaultKind::PowerCut, Target::host("a")).at(ms(2010));
    let log = run(std::slice::from_ref(&cut));
    assert_eq!((log.end(B, A).closed, log.starts_of(A)), (None, vec![0]));
    assert_eq!(log.end(B, A).read.len() + FRAME_LEN, log.end(A, B).sent, "its last frame is lost");

    let log = run(&[cut.lasting(ms(2990))]);
    assert!((5000..=5000 + 2 * TRANSIT).contains(&log.end(B, A).closed.unwrap()));
    assert_eq!(log.starts_of(A), [0, 5000]);
}

#[test]
fn a_late_starter_refuses_dials_until_it_runs() {
    let log = run(&[during(0..3000, FaultKind::LateStart, Target::host("b"))]);
    assert_eq!(log.starts_of(B), [3000]);
    assert_eq!(log.end(A, B).opened, None);
    assert!(log.end(A, B).closed.unwrap() <= 2 * TRANSIT);
    assert!(log.end(B, C).opened > Some(3000));
}

#[test]
fn a_restart_boots_afresh_whether_up_or_down() {
    let restart = Fault::new(FaultKind::Restart, Target::host("a")).at(ms(4000));
    let log = run(std::slice::from_ref(&restart));
    assert_eq!(log.starts_of(A), [0, 4000]);
    assert!(log.end(B, A).closed > Some(4000));
    let crash = Fault::new(FaultKind::Crash, Target::host("a")).at(ms(1000));
    assert_eq!(run(&[crash, restart]).starts_of(A), [0, 4000]);
}

#[test]
fn a_paused_host_neither_sends_nor_reads_and_loses_nothing() {
    let log = run(&[during(2000..5000, FaultKind::Pause, Target::host("a"))]);
    assert!(log.trips(A, B).iter().all(|trip| !(2000..5000).contains(&trip.sent)));
    assert_eq!(arrivals(&log, (B, A), 2000..5000), 0);
    assert_eq!(arrivals(&log, (B, A), 5000..5001), 30);
    assert_nothing_lost(&log);
}

#[test]
fn drift_changes_the_rate_of_one_clock() {
    for (percent, beats) in [(100, 40), (-50, 10)] {
        let log = run(&[during(2000..4000, FaultKind::Drift(percent), Target::host("a"))]);
        let sent = |from, to, span: Range<u64>| {
            log.trips(from, to).iter().filter(|trip| span.contains(&trip.sent)).count()
        };
        assert_eq!(sent(A, B, 2000..4000), beats);
        assert_eq!((sent(B, A, 2000..4000), sent(A, B, 4000..6000)), (20, 20));
    }
}

#[test]
fn a_cue_counts_messages_from_anyone_or_from_one_host() {
    let calm = run(&[]);
    let wave = Fault::new(FaultKind::Act("wave"), Target::host("b")).at(ms(250));
    let mut from_c = wave.clone().after_nth("DATA", 25);
    from_c.after.as_mut().unwrap().from = Some("c".to_owned());
    let cases = [
        (wave.clone(), 0),
        (wave.clone().after("DATA"), calm.trips[0].sent),
        (wave.clone().after_nth("DATA", 25), calm.trips[24].sent),
        (from_c, calm.trips.iter().filter(|trip| trip.from == C).nth(24).unwrap().sent),
    ];
    for (fault, cued) in cases {
        assert_eq!(run(&[fault]).acts, [(B, cued + 250)]);
    }
    let never = report(1, &[wave.after_nth("DATA", 1_000_000)]);
    assert_eq!((never.faults[0].start, never.summary.acts), (None, vec![]));
}

#[test]
fn removing_one_fault_re_rolls_no_other_link() {
    let noise = |target: Target| {
        [FaultKind::Loss(20), FaultKind::Split].map(|kind| Fault::new(kind, target.clone()))
    };
    let kept = noise(Target::between(&["b"], &["c"]));
    let (all, fewer) = (run(&[noise(a_and_b()), kept.clone()].concat()), run(&kept));
    assert_ne!(all.trips(A, B), fewer.trips(A, B));
    for (from, to) in [(A, C), (C, A), (B, C), (C, B)] {
        assert_eq!(all.trips(from, to), fewer.trips(from, to));
        assert_eq!(all.end(to, from).reads, fewer.end(to, from).reads);
    }
}

fn any_fault(kinds: impl Strategy<Value = FaultKind>, from: u64) -> impl Strategy<Value = Fault> {
    (kinds, 0..3usize, 1..3usize, from..9000, 0..5000u64).prop_map(
        |(kind, host, step, at, lasts)| {
            let link = Target::between(&[HOSTS[host]], &[HOSTS[(host + step) % 3]]);
            match kind {
                FaultKind::Reset => Fault::new(kind, link).at(ms(at)),
                FaultKind::Restart => Fault::new(kind, Target::host(HOSTS[host])).at(ms(at)),
                FaultKind::Cut | FaultKind::Flap(_) => during(at..at + lasts, kind, link),
                _ => during(at..at + lasts, kind, Target::host(HOSTS[host])),
            }
        },
    )
}

fn delaying() -> impl Strategy<Value = FaultKind> {
    use FaultKind::{Bandwidth, Cut, Drift, Flap, Latency, Loss, OneWay, Partition, Pause, Split};
    prop_oneof![
        prop::sample::select(vec![Partition, OneWay, Cut, Split, Pause]),
        prop::sample::select(vec![Split, Drift(-50), Drift(100)]),
        (10..900u64).prop_map(|every| Flap(ms(every))),
        (0..2000u64).prop_map(|extra| Latency(ms(extra))),
        (1..=100u8).prop_map(Loss),
        (10..3000u32).prop_map(Bandwidth),
    ]
}

fn destructive() -> impl Strategy<Value = FaultKind> {
    use FaultKind::{Crash, Firewall, PowerCut, Reset, Restart};
    prop::sample::select(vec![Reset, Crash, PowerCut, Restart, Firewall])
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn delays_that_heal_deliver_every_byte(
        seed: u64,
        faults in prop::collection::vec(any_fault(delaying(), 500), 1..8),
    ) {
        assert_nothing_lost(&report(seed, &faults).summary);
    }

    #[test]
    fn whatever_happens_a_stream_is_a_prefix_of_what_was_sent(
        seed: u64,
        faults in prop::collection::vec(any_fault(prop_oneof![delaying(), destructive()], 0), 1..12),
    ) {
        let log = report(seed, &faults).summary;
        for end in &log.ends {
            let senders = log.ends.iter().filter(|it| (it.host, it.peer) == (end.peer, end.host));
            prop_assert!(end.read.len() <= senders.map(|it| it.sent).max().unwrap_or(0));
            prop_assert!(end.read == script(end.peer, end.host, end.read.len()));
        }
    }
}
