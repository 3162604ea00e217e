//! The simulator beside bare turmoil with the same hosts, tick and traffic but no logic, by turns:
//! `cargo bench --bench against_turmoil`.

#![expect(clippy::disallowed_methods, reason = "a benchmark reads the wall clock")]

use std::cell::Cell;
use std::net::Ipv4Addr;
use std::rc::Rc;
use std::time::{Duration, Instant};

use mindtris_sim::dgmt::Dgmt;
use mindtris_sim::sim::{CryptoMode, Event, Happening, Observer, Scenario};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use turmoil::net::{TcpListener, TcpStream};

/// Players, and the round of sudden death. Large games are cut short, since bare turmoil is slow there.
const SIZES: [(usize, u32); 5] = [(2, 600), (4, 600), (8, 600), (16, 200), (40, 100)];
const TURNS: usize = 5;
const PORT: u16 = 1380;

/// The frames that a match sends.
#[derive(Clone, Copy, Default)]
struct Traffic {
    frames: u64,
    bytes: u64,
}

impl Observer for Traffic {
    fn observe(&mut self, event: &Event<'_>) {
        if let Happening::Send(packet) = event.what {
            self.frames += 1;
            self.bytes += packet.bytes.len() as u64;
        }
    }
}

/// Each end of a link has a task that writes a frame every `period`, and one that reads.
fn talk(stream: TcpStream, frame: usize, period: Duration, received: Rc<Cell<u64>>) {
    let (mut reader, mut writer) = stream.into_split();
    tokio::task::spawn_local(async move {
        let (frame, mut beat) = (vec![0; frame], tokio::time::interval(period));
        while writer.write_all(&frame).await.is_ok() {
            beat.tick().await;
        }
    });
    tokio::task::spawn_local(async move {
        let mut buffer = [0; 2048];
        while let Ok(len @ 1..) = reader.read(&mut buffer).await {
            received.set(received.get() + len as u64);
        }
    });
}

/// An idle server and a mesh of `players`, which carries `traffic` evenly over `length`.
fn bare(players: usize, length: Duration, traffic: Traffic) {
    let frame = (traffic.bytes / traffic.frames) as usize;
    let period = length * (players * (players - 1)) as u32 / traffic.frames as u32;
    let mut sim = turmoil::Builder::new()
        .tick_duration(Duration::from_millis(10))
        .min_message_latency(Duration::from_millis(15))
        .max_message_latency(Duration::from_millis(65))
        .simulation_duration(Duration::MAX)
        .rng_seed(0)
        .build();
    let received = Rc::new(Cell::new(0));
    sim.host("server", std::future::pending);
    for me in 0..players {
        let received = received.clone();
        sim.host(format!("bot{me}"), move || {
            let received = received.clone();
            async move {
                let listener = TcpListener::bind((Ipv4Addr::UNSPECIFIED, PORT)).await?;
                for other in me + 1..players {
                    let received = received.clone();
                    tokio::task::spawn_local(async move {
                        let stream = TcpStream::connect((format!("bot{other}"), PORT)).await;
                        talk(stream.expect("it listens"), frame, period, received);
                    });
                }
                loop {
                    talk(listener.accept().await?.0, frame, period, received.clone());
                }
            }
        });
    }
    while sim.elapsed() < length {
        sim.step().expect("no host fails");
    }
    let share = received.get() as f64 / traffic.bytes as f64;
    assert!((0.9..1.1).contains(&share), "bare turmoil carried {share:.2} of the traffic");
}

fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("| Players | Bare turmoil | mindtris-sim | Ratio |\n|--:|--:|--:|--:|");
    for (players, sudden_death) in SIZES {
        let settings = Dgmt::default().players(players).sudden_death(Some(sudden_death));
        let scenario = Scenario::new(settings).seed(42).crypto(CryptoMode::Model);
        let (report, traffic) = scenario.run_observed(Traffic::default())?;
        let length = Duration::from_millis(report.ended.as_millis());
        let turn =
            |_| (seconds(|| bare(players, length, traffic)), seconds(|| drop(scenario.run())));
        let mut turns: Vec<(f64, f64)> = (0..TURNS).map(turn).collect();
        turns.sort_by(|one, other| (one.0 / one.1).total_cmp(&(other.0 / other.1)));
        let (theirs, ours) = turns[TURNS / 2];
        let speed = |seconds: f64| length.as_secs_f64() / seconds;
        println!(
            "| {players} | {:.0} | {:.0} | {:.2} |",
            speed(theirs),
            speed(ours),
            theirs / ours
        );
    }
    Ok(())
}
