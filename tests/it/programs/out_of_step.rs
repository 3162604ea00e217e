//! A correct server that writes to each client in its own time.

use std::collections::BTreeMap;
use std::time::Duration;

use mindtris_sim::Time;
use mindtris_sim::dgmt::Dgmt;
use mindtris_sim::dgmt::wire::Revision;
use mindtris_sim::explore::Search;
use mindtris_sim::node::{Input, LinkId, Node, Output, Outputs, Waiting};
use mindtris_sim::sim::Preset;

use crate::support::modelled;

/// In milliseconds. Their number is prime, so that no client always gets the same.
const HOLDS: [u64; 7] = [0, 2000, 10, 400, 0, 1200, 50];

/// Our server, with a queue for each client that holds back its frames and its close.
struct Queued {
    server: Box<dyn Node>,
    queues: BTreeMap<LinkId, (Time, Vec<Output>)>,
    opened: usize,
}

impl Node for Queued {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        if let Input::Closed(link) = input {
            self.queues.remove(&link);
        }
        self.server.handle(now, input, out);
        for output in Vec::from_iter(std::iter::from_fn(|| out.pop())) {
            let (Output::Send(link, _) | Output::Close(link)) = output else {
                out.push(output);
                continue;
            };
            let (_, queue) = self.queues.entry(link).or_insert_with(|| {
                self.opened += 1;
                (now + Duration::from_millis(HOLDS[self.opened % HOLDS.len()]), Vec::new())
            });
            queue.push(output);
        }
        let due = self.queues.extract_if(.., |_, (due, _)| *due <= now);
        due.flat_map(|(_, (_, queue))| queue).for_each(|output| out.push(output));
    }

    fn deadline(&self) -> Option<Time> {
        self.queues.values().map(|(due, _)| *due).chain(self.server.deadline()).min()
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        self.server.waiting_for()
    }
}

#[test]
fn a_server_that_answers_out_of_step_breaks_no_rule() {
    for (revision, seeds) in [(Revision::V1_2_0_1, 0..100), (Revision::V1_1_0_1, 100..150)] {
        let settings = Dgmt::default().revision(revision).server("queued", |hosting| {
            Box::new(Queued { server: hosting.into_server(), queues: BTreeMap::new(), opened: 0 })
        });
        let found =
            Search::new(modelled(settings).faults(Preset::Deep)).seeds(seeds).run().unwrap();
        let violations: Vec<_> = found.finds.iter().map(|find| &find.violation).collect();
        assert!(violations.is_empty(), "{revision}: {violations:#?}");
    }
}
