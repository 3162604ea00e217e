//! The server's peak memory while a game is played amid 1,000 idle connections, a client that never
//! reads and one that sends junk. It reads `/proc`, and so needs Linux.

#[path = "../tests/it/live/rig.rs"]
mod rig;

use std::io::Write;
use std::thread;
use std::time::Duration;

use mindtris_sim::Seed;
use rand::RngExt;

const IDLE: usize = 1000;
const TARGET_MB: u64 = 100;
const JUNK_PAUSE: Duration = Duration::from_millis(50);

fn main() {
    rlimit::increase_nofile_limit(u64::MAX).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let db = folder.path().join("crowd.db");
    let server = rig::serve(&db, "");
    let peak = || peak_megabytes(server.process.0.id());
    println!("at the start: {} MB", peak());
    let mut idle: Vec<_> = (0..IDLE).map(|_| server.greet()).collect();
    println!("with {IDLE} idle connections: {} MB", peak());

    let bots = server.join("--bot dellacherie,el-tetris,bcts");
    let game = thread::spawn(|| bots.finish());
    let (client, key) = server.greet();
    let deaf = thread::spawn(move || client.ask_without_reading(&key));
    let mut random = Seed(0).stream("junk");
    let mut junk_connections = 0;
    while !game.is_finished() {
        let mut junk = [0_u8; 4096];
        random.fill(&mut junk);
        let mut client = server.connect();
        client.socket.write_all(&junk).unwrap();
        assert_eq!(client.receive(), None);
        junk_connections += 1;
        thread::sleep(JUNK_PAUSE);
    }
    let (code, report) = game.join().unwrap();
    assert_eq!(code, Some(0), "{report}");
    println!("the client that never reads was cut after {} requests", deaf.join().unwrap());
    println!("{junk_connections} connections sent junk and were closed");

    // A refused registration shows that each idle connection is still served.
    let again = rig::sign_up("deaf", &idle[0].1);
    assert!(idle.iter_mut().all(|(client, _)| client.ask(&again).is_some()));
    let db = rusqlite::Connection::open(db).unwrap();
    let outcome: String = db.query_row("SELECT outcome FROM games", [], |row| row.get(0)).unwrap();
    println!("the game is {outcome}; peak memory {} MB, of {TARGET_MB} allowed", peak());
    assert!(outcome == "agreed" && peak() < TARGET_MB);
}

fn peak_megabytes(process: u32) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    let kibibytes: u64 = line.trim().trim_end_matches(" kB").parse().unwrap();
    (kibibytes * 1024).div_ceil(1_000_000)
}
