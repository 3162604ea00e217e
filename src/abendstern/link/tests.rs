use rand::RngExt;

use super::window::ORIGIN;
use super::*;
use crate::abendstern::wire::GlobalId;
use crate::seed::Seed;

fn link() -> Link {
    let address = "10.0.0.1:1".parse().unwrap();
    let id = GlobalId { lan: address, internet: address };
    let (version, application, proof) = ([0; 16], [0; 16], [0; 32]);
    let hello = Hello { version, application, id, number: 0, proof, name: "a".into() };
    Link::new(Time::ZERO, hello, 4, Defences::default())
}

#[test]
fn the_window_reaches_1024_either_way_across_the_wrap() {
    let mut window = Window::default();
    assert_eq!(window.admit(0xffff), Arrival::OutOfRange);
    for position in (0..=65_536).step_by(1024) {
        assert_eq!(window.admit(position as u16), Arrival::New(ORIGIN + position));
    }
    assert_eq!(window.admit(0), Arrival::Duplicate);
    assert_eq!(window.admit(0xffff), Arrival::New(ORIGIN + 65_535));
    assert_eq!(window.admit(64_512), Arrival::Duplicate);
    assert_eq!(window.admit(64_511), Arrival::OutOfRange);
    assert_eq!(window.admit(1025), Arrival::OutOfRange);
}

#[test]
fn an_unanswered_stx_is_repeated_as_it_was_until_the_link_falls_silent() {
    let mut link = link();
    let resend_at = Time::from_millis(2 * 100 + 128);
    assert_eq!(link.deadline(), Some(resend_at));
    link.poll(resend_at, &[0; 4], false);
    assert!(link.outbox[0].starts_with(&[0, 0, 0, 0, 2]) && link.outbox[0] == link.outbox[1]);
    assert!(!link.is_silent(Time::from_millis(8191)) && link.is_silent(Time::from_millis(8192)));
}

#[test]
fn a_long_lossy_link_keeps_text_and_block_right_past_the_wrap() {
    const MESSAGES: u32 = 66_000;
    let mut random = Seed(1).stream("network");
    let mut ends = [link(), link()];
    let mut in_flight: BTreeMap<u32, Vec<(usize, Bytes)>> = BTreeMap::new();
    let (mut said, mut heard) = (0, 0);
    for step in 0..4000 {
        let now = Time::from_millis(20 * u64::from(step));
        for (to, bytes) in in_flight.remove(&step).unwrap_or_default() {
            for delivery in ends[to].receive(now, &bytes) {
                if let Delivery::Sequential(text) = delivery {
                    assert_eq!(text, format!("b{heard}"));
                    heard += 1;
                }
            }
        }
        while step > 100 && said < MESSAGES.min(20 * (step - 100)) {
            ends[0].say('b', &said.to_string());
            said += 1;
        }
        for (from, end) in ends.iter_mut().enumerate() {
            end.poll(now, &said.to_le_bytes(), said == MESSAGES);
            for bytes in end.outbox.drain(..) {
                let delays: &[u32] = match random.random_range(0..20) {
                    0 => &[],
                    1 => &[1, 3],
                    2 => &[5],
                    _ => &[1],
                };
                for delay in delays {
                    in_flight.entry(step + delay).or_default().push((1 - from, bytes.clone()));
                }
            }
        }
    }
    assert_eq!(heard, MESSAGES);
    assert_eq!(ends[1].replica(), Some(&MESSAGES.to_le_bytes()[..]));
    assert!(ends.iter().all(Link::is_settled));
}
