//! A node of one's own takes a seat in a DGMT match, and the explorer finds its bug.
//!
//!     cargo run --release --example own_node

use std::error::Error;

use bytes::Bytes;
use mindtris_sim::Time;
use mindtris_sim::dgmt::Dgmt;
use mindtris_sim::dgmt::wire::{Frame, Link, PeerMessage};
use mindtris_sim::explore::Search;
use mindtris_sim::node::{Input, Node, Outputs, Waiting};
use mindtris_sim::sim::{CryptoMode, Preset, Scenario};

/// Plays as the built-in bot does, and keeps a log of what its peers say.
struct Gossip {
    bot: Box<dyn Node>,
    heard: Vec<String>,
}

impl Gossip {
    /// The bug: TCP may end a read in the middle of a frame, and this takes every frame as whole.
    /// It works on a calm network. `wire::Framer` is the cure.
    fn listen(&mut self, mut bytes: &[u8]) {
        while let Some(size) = bytes.strip_prefix(Link::Peer.magic().as_bytes()) {
            let (frame, rest) = bytes.split_at(u16::from_be_bytes([size[0], size[1]]).into());
            if let Ok(Frame::Peer(PeerMessage::ChatSend(chat))) =
                Frame::decode(&Bytes::copy_from_slice(frame))
            {
                self.heard.push(chat.into_body().text);
            }
            bytes = rest;
        }
    }
}

impl Node for Gossip {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        if let Input::Received(_, bytes) = input {
            self.listen(bytes);
        }
        self.bot.handle(now, input, out);
    }

    fn deadline(&self) -> Option<Time> {
        self.bot.deadline()
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        self.bot.waiting_for()
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let settings = Dgmt::default()
        .bots(&["bcts", "dellacherie"])?
        .seat("gossip", |seating| Box::new(Gossip { bot: seating.into_bot(), heard: Vec::new() }));
    let scenario = Scenario::new(settings).crypto(CryptoMode::Model);

    let report = scenario.run()?;
    println!(
        "One match with mild faults: {}, {} violations",
        report.outcome(),
        report.violations.len()
    );

    let exploration = Search::new(scenario.faults(Preset::Swarm)).seeds(0..100).run()?;
    for find in &exploration.finds {
        println!("{} seeds found a violation of {}", exploration.seeds(), find.violation.invariant);
        println!("  {}", find.violation.detail);
        find.scenario.listed_faults().iter().for_each(|fault| println!("  it takes: {fault}"));
    }
    if exploration.finds.is_empty() { Err("the bug was not found".into()) } else { Ok(()) }
}

#[test]
fn the_explorer_finds_the_bug() {
    main().unwrap();
}
