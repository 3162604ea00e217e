//! The default run beside its RSA signatures alone, by turns: `cargo bench --bench crypto_share`.

#![expect(clippy::disallowed_methods, reason = "a benchmark reads the wall clock")]

use std::collections::BTreeSet;
use std::hint::black_box;
use std::time::{Duration, Instant};

use bytes::Bytes;
use mindtris_sim::Seed;
use mindtris_sim::dgmt::Dgmt;
use mindtris_sim::sim::{Event, Happening, Observer, Scenario};
use sha1::{Digest, Sha1};

const TURNS: u64 = 7;
const SIGNED: [&str; 4] = ["ROUND", "CHAT_SEND", "CONNECTION_ACCEPTED", "CONNECTION_ACKNOWLEDGED"];

/// Each different signed frame cost one signature.
#[derive(Default)]
struct SignedFrames(BTreeSet<Bytes>);

impl Observer for SignedFrames {
    fn observe(&mut self, event: &Event<'_>) {
        if let Happening::Send(packet) = event.what
            && SIGNED.contains(&packet.message)
        {
            self.0.insert(packet.bytes.clone());
        }
    }
}

fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut random = Seed(0).stream("benchmark");
    let key = rsa::PrivateKey::new(&mut random, 1024)?;
    let mut ratios = Vec::new();
    println!("seed  signatures  run (ms)  signing (ms)  ratio");
    for seed in 42..42 + TURNS {
        let scenario = Scenario::new(Dgmt::default()).seed(seed);
        let (_, SignedFrames(frames)) = scenario.run_observed(SignedFrames::default())?;
        let run = timed(|| drop(black_box(scenario.run())));
        let signing = timed(|| {
            for frame in &frames {
                let scheme = rsa::Pss { blinded: false, ..rsa::Pss::<Sha1>::new_with_salt(20) };
                drop(black_box(key.sign_with_rng(&mut random, scheme, &Sha1::digest(frame))));
            }
        });
        let ratio = run.div_duration_f64(signing);
        println!(
            "{seed:4}  {:10}  {:8}  {:12}  {ratio:5.2}",
            frames.len(),
            run.as_millis(),
            signing.as_millis()
        );
        ratios.push(ratio);
    }
    ratios.sort_by(f64::total_cmp);
    println!("median ratio {:.2}", ratios[ratios.len() / 2]);
    Ok(())
}
