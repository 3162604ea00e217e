//! Full TCP does what docs/realism.md says, and the same on both wires.

mod script;

use std::time::Duration;

use mindtris_sim::node::Control::{Abandon, Hold, Release, Reset, Resume, Shut};
use mindtris_sim::node::Failure;
use mindtris_sim::sim::{Fault, FaultKind, Scenario, Target, Wire};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use self::script::Step::{Close, Do, Send};
use self::script::{Script, Seen, Step};

const BUFFERS: usize = 1000;

fn play(a: &[(u64, Step)], b: &[(u64, Step)], faults: &[Fault]) -> [Seen; 2] {
    let scenario = Scenario::new(Script([a.to_vec(), b.to_vec()])).full_tcp(BUFFERS as u32);
    let scenario = faults.iter().cloned().fold(scenario, Scenario::fault);
    let [turmoil, direct] =
        [Wire::Turmoil, Wire::Direct].map(|wire| scenario.clone().wire(wire).run().unwrap());
    assert_eq!(turmoil.violations, []);
    assert_eq!((turmoil.digest, &turmoil.summary), (direct.digest, &direct.summary));
    turmoil.summary.hosts
}

fn on(host: &str, kind: FaultKind, millis: u64) -> Fault {
    Fault::new(kind, Target::host(host)).at(Duration::from_millis(millis))
}

fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

/// Why the link failed, and in which second.
fn failure(seen: &Seen) -> Option<(Failure, u64)> {
    seen.failed.map(|(why, millis)| (why, millis / 1000))
}

#[test]
fn a_close_a_reset_and_a_refusal_differ() {
    let [_, b] = play(&[(1000, Send(10)), (2000, Do(Release))], &[], &[]);
    assert_eq!((b.read, b.ended.is_some(), b.failed), (10, true, None));
    let [_, b] = play(&[(1000, Send(10)), (2000, Do(Reset))], &[], &[]);
    assert_eq!((b.read, b.ended, failure(&b)), (10, None, Some((Failure::Reset, 2))));
    let [a, _] = play(&[], &[], &[on("b", FaultKind::LateStart, 0)]);
    assert_eq!((a.opened, failure(&a)), (None, Some((Failure::Refused, 0))));
}

#[test]
fn closing_or_dying_with_unread_data_resets() {
    let (deaf, b) = ((1000, Do(Hold)), [(2000, Send(10))]);
    let closes = play(&[deaf, (3000, Do(Release))], &b, &[]);
    let dies = play(&[deaf], &b, &[on("a", FaultKind::Crash, 3000)]);
    for [_, b] in [closes, dies] {
        assert_eq!((b.ended, failure(&b)), (None, Some((Failure::Reset, 3))));
    }
    let [_, lingered] = play(&[deaf, (3000, Close)], &b, &[]);
    let [_, had_read] = play(&[], &b, &[on("a", FaultKind::Crash, 3000)]);
    for b in [lingered, had_read] {
        assert_eq!((b.ended.is_some(), b.failed), (true, None));
    }
}

#[test]
fn writing_to_an_end_that_has_closed_brings_a_reset() {
    let [_, b] = play(&[(1000, Do(Release))], &[(5000, Send(1))], &[]);
    assert_eq!((b.ended.is_some(), failure(&b)), (true, Some((Failure::Reset, 5))));
}

#[test]
fn a_reset_discards_what_has_not_been_read() {
    let b = [(500, Do(Hold)), (3000, Do(Resume))];
    assert_eq!(play(&[(1000, Send(10)), (2000, Do(Reset))], &b, &[])[1].read, 0);
    assert_eq!(play(&[(1000, Send(10)), (2000, Do(Release))], &b, &[])[1].read, 10);
}

#[test]
fn a_half_closed_end_goes_on_reading() {
    let a = [(1000, Send(10)), (1000, Do(Shut)), (2000, Send(10))];
    let [a, b] = play(&a, &[(5000, Send(30)), (6000, Do(Release))], &[]);
    assert_eq!((b.read, b.ended.map(|millis| millis / 1000)), (10, Some(1)));
    assert_eq!((a.read, a.ended.map(|millis| millis / 1000)), (30, Some(6)));
    assert_eq!((a.failed, b.failed), (None, None));
}

#[test]
fn a_host_that_does_not_read_takes_one_buffer_and_still_writes() {
    let (a, b) = ([(2000, Send(10 * BUFFERS))], [(3000, Send(5))]);
    let stall = on("b", FaultKind::Stall, 1000);
    let [sender, stalled] = play(&a, &b, std::slice::from_ref(&stall));
    assert_eq!((sender.drained, stalled.read, sender.read), (BUFFERS, 0, 5));
    assert_eq!(sender.failed, None, "a closed window is no reason to give up");
    let [sender, healed] = play(&a, &b, &[stall.lasting(secs(200))]);
    assert_eq!((sender.drained, healed.read), (10 * BUFFERS, 10 * BUFFERS));
    assert_eq!(healed.largest_read, BUFFERS);
}

#[test]
fn a_reset_frees_no_room_for_a_sender_that_is_blocked() {
    let [a, _] = play(&[(1000, Send(10 * BUFFERS))], &[(500, Do(Hold)), (2000, Do(Reset))], &[]);
    assert_eq!((a.drained, failure(&a)), (BUFFERS, Some((Failure::Reset, 2))));
}

#[test]
fn only_what_fits_the_buffers_outlives_an_abort() {
    let b = [(500, Do(Hold)), (3000, Do(Resume))];
    let read = |parting| play(&[(1000, Send(10 * BUFFERS)), (2000, Do(parting))], &b, &[])[1].read;
    assert_eq!([Abandon, Release].map(read), [2 * BUFFERS, 10 * BUFFERS]);
}

#[test]
fn a_swallowed_dial_is_resent_as_linux_does() {
    for kind in [FaultKind::Firewall, FaultKind::Partition] {
        let opened = |lasts| play(&[], &[], &[on("b", kind, 0).lasting(secs(lasts))])[0].opened;
        assert_eq!([2, 4, 20, 60].map(|it| opened(it).unwrap() / 1000), [3, 7, 31, 63]);
        let [a, _] = play(&[], &[], &[on("b", kind, 0)]);
        assert_eq!(failure(&a), Some((Failure::TimedOut, 127)));
    }
}

#[test]
fn a_connection_that_is_cut_for_long_times_out_and_is_then_reset() {
    let cut = |lasts| [on("b", FaultKind::Partition, 1000).lasting(secs(lasts))];
    let (a, b) = ([(2000, Send(10))], [(200_000, Send(10))]);
    let [sender, receiver] = play(&a, &b, &cut(90));
    assert_eq!((sender.failed, receiver.read), (None, 10));
    let [sender, idle] = play(&a, &b, &cut(150));
    assert_eq!(failure(&sender), Some((Failure::TimedOut, 102)));
    assert_eq!((idle.read, failure(&idle)), (0, Some((Failure::Reset, 200))));
}

#[test]
fn a_host_that_is_back_from_a_power_cut_answers_with_a_reset() {
    let cut = on("b", FaultKind::PowerCut, 1000).lasting(secs(2));
    let [a, _] = play(&[(10_000, Send(1))], &[], &[cut]);
    assert_eq!((a.ended, failure(&a)), (None, Some((Failure::Reset, 10))));
}

fn steps() -> impl Strategy<Value = Vec<(u64, Step)>> {
    let controls = [Hold, Hold, Resume, Resume, Shut, Release, Abandon, Reset].map(Do);
    let other = prop::sample::select([&controls[..], &[Close]].concat());
    let step = prop_oneof![(1..3 * BUFFERS).prop_map(Send), other];
    prop::collection::vec((0..600_u64, step), 0..8).prop_map(|mut steps| {
        steps.sort_by_key(|step| step.0);
        steps.into_iter().chain([(5000, Do(Resume))]).collect()
    })
}

fn faults() -> impl Strategy<Value = Vec<Fault>> {
    use FaultKind::{Bandwidth, Crash, OneWay, Partition, Pause, PowerCut, Split, Stall};
    let kinds = [
        Crash,
        PowerCut,
        Pause,
        Stall,
        Split,
        OneWay,
        Partition,
        Bandwidth(5000),
        FaultKind::Reset,
    ];
    let fault = (prop::sample::select(kinds.to_vec()), any::<bool>(), 0..600_u64, 10..400_u64);
    let fault = fault.prop_map(|(kind, is_a, at, lasts)| {
        let fault = on(if is_a { "a" } else { "b" }, kind, at);
        if kind == FaultKind::Reset { fault } else { fault.lasting(Duration::from_millis(lasts)) }
    });
    prop::collection::vec(fault, 0..3)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn any_story_keeps_the_stream_in_order_on_both_wires(a in steps(), b in steps(), faults in faults()) {
        let seen = play(&a, &b, &faults);
        let is_plain = |(_, step): &(u64, Step)| matches!(step, Send(_) | Do(Hold | Resume));
        let is_mild = |fault: &Fault| {
            !matches!(fault.kind, FaultKind::Crash | FaultKind::PowerCut | FaultKind::Reset)
        };
        if a.iter().chain(&b).all(is_plain) && faults.iter().all(is_mild) {
            prop_assert_eq!((seen[0].read, seen[1].read), (seen[1].sent, seen[0].sent));
        }
    }
}
