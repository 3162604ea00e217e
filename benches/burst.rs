//! The slowest hello while other clients send undecryptable passwords as fast as they can, on loopback.

#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../tests/it/live/rig.rs"]
mod rig;

use std::io::Write;
use std::thread;
use std::time::{Duration, Instant};

use mindtris_sim::dgmt::wire::ClientMessage;

const TARGET: Duration = Duration::from_millis(50);
const SPELL: Duration = Duration::from_secs(4);
/// It keeps the connections of one run within the system's ports.
const PAUSE: Duration = Duration::from_millis(5);

#[expect(clippy::disallowed_methods, reason = "this measures the wall clock")]
fn main() {
    let junk = ClientMessage::Login {
        username: "nobody".to_owned(),
        encrypted_password: vec![1; 256].into(),
    };
    let burst = junk.encode().unwrap().repeat(400);
    for (senders, flags) in
        [(0, ""), (1, ""), (4, ""), (1, "--max-failures 60000"), (16, "--max-failures 60000")]
    {
        let folder = tempfile::tempdir().unwrap();
        let server = rig::serve(&folder.path().join("burst.db"), flags);
        let (began, mut waits) = (Instant::now(), Vec::new());
        let send = || {
            while began.elapsed() < SPELL {
                let (mut client, _) = server.greet();
                let _ = client.socket.write_all(&burst);
                while client.receive().is_some() && began.elapsed() < SPELL {}
                thread::sleep(PAUSE);
            }
        };
        thread::scope(|scope| {
            (0..senders).for_each(|_| drop(scope.spawn(send)));
            while began.elapsed() < SPELL {
                let asked = Instant::now();
                server.greet();
                waits.push(asked.elapsed());
                thread::sleep(PAUSE);
            }
        });
        waits.sort();
        let (median, slowest) = (waits[waits.len() / 2], waits[waits.len() - 1]);
        println!(
            "{senders} senders {flags}: {} hellos, median {median:.1?}, slowest {slowest:.1?}",
            waits.len()
        );
        assert!(slowest < TARGET);
    }
}
