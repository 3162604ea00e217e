//! The Python adapter, with small programs in the server's seat.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::PathBuf;
use std::{env, fs};

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{complaint, json_lines, sim, stdout};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const PRELUDE: &str = "import asyncio, os, socket, sqlite3, subprocess, threading, time";

/// Those in `MINDTRIS_PYTHONS`, which is written like `PATH`.
fn pythons() -> Vec<PathBuf> {
    env::split_paths(&env::var_os("MINDTRIS_PYTHONS").unwrap_or(OsString::from("python3")))
        .collect()
}

struct Program {
    folder: TempDir,
    seat: String,
}

impl Program {
    /// One for each Python. `text` begins on line 2.
    fn each(text: &str, scenario: &str) -> impl Iterator<Item = Self> {
        pythons().into_iter().map(move |python| {
            let folder = tempfile::tempdir().unwrap();
            let scenario = format!("tcp = 'full'\ncrypto = 'model'\nplayers = 2\n{scenario}");
            fs::write(folder.path().join("s.toml"), scenario).unwrap();
            fs::write(folder.path().join("p.py"), format!("{PRELUDE}\n{text}")).unwrap();
            let seat = format!("node:{python:?} '{ROOT}/starters/python/simulated.py' p.py");
            Self { folder, seat }
        })
    }

    fn run(&self, seed: u64) -> Command {
        let mut command = sim(&format!("run s.toml --seed {seed} --trace t.jsonl --server"));
        command.arg(&self.seat).current_dir(&self.folder);
        command
    }

    /// What is said of its crashes and hangs. Other rules break too, since it is no DGMT server.
    fn crashes(&self) -> Vec<String> {
        let output = self.run(1).arg("--json").output().unwrap();
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        let violations = report["violations"].as_array().unwrap().iter();
        violations
            .filter(|it| it["invariant"] == "no-panic" || it["invariant"] == "never-ends")
            .map(|it| it["detail"].as_str().unwrap().to_owned())
            .collect()
    }

    fn prints(&self, seed: u64) -> Vec<String> {
        self.run(seed).output().unwrap();
        let trace = json_lines(&self.folder.path().join("t.jsonl"));
        let notes = trace.iter().filter(|it| it["note"] == "stderr");
        notes.map(|it| it["fields"]["line"].as_str().unwrap().to_owned()).collect()
    }
}

fn with_fault(kind: &str) -> String {
    format!("time_limit = '9s'\n[[fault]]\nkind = '{kind}'\nhost = 'server'\nat = '4s'\nfor = '1s'")
}

#[test]
#[ignore = "needs Python"]
fn needs_python_to_compare_the_adapter_with_real_sockets() {
    for python in pythons() {
        let mut command = Command::new(python);
        command.arg(format!("{ROOT}/tests/it/programs/differential.py"));
        stdout(command.arg(env!("CARGO_BIN_EXE_mindtris-sim")), 0);
    }
}

#[test]
#[ignore = "needs Python"]
fn needs_python_to_say_what_cannot_be_simulated() {
    for (call, what) in [
        ("subprocess.run('true')", "a subprocess"),
        ("socket.create_connection(('192.168.0.2', 1))", "socket.connect"),
        ("socket.socket(type=socket.SOCK_DGRAM)", "a UDP socket"),
        ("socket.gethostbyname('example.invalid')", "a look-up of the name 'example.invalid'"),
        ("[socket.create_server(('', port)) for port in (1, 2)]", "a second listening socket"),
        (
            "import ssl; asyncio.run(asyncio.start_server(print, port=0, ssl=ssl.SSLContext(17)))",
            "TLS",
        ),
        ("asyncio.new_event_loop().add_reader(0, print)", "loop.add_reader"),
        ("asyncio.run(asyncio.to_thread(os.system, 'true'))", "a subprocess"),
    ] {
        let text = format!("try: {call}\nexcept BaseException: pass");
        for program in Program::each(&text, "faults = 'none'") {
            let said = complaint(&mut program.run(1));
            assert!(said.contains(&format!(": {what}; ")), "{said}");
            assert!(said.contains("p.py\", line 2") || call.contains("asyncio.run"), "{said}");
        }
    }
}

#[test]
#[ignore = "needs Python"]
fn needs_python_to_tell_a_crash_from_a_failure_that_is_caught() {
    for (body, is_crash) in [
        ("asyncio.create_task(fail())", true),
        ("task = asyncio.create_task(fail())", true),
        ("asyncio.get_running_loop().run_in_executor(None, bug)", true),
        ("asyncio.get_running_loop().call_soon(bug)", true),
        ("threading.Thread(target=bug).start()", true),
        ("await asyncio.start_server(fail, port=0)", true),
        ("task = asyncio.create_task(fail()); await asyncio.sleep(90); task.exception()", false),
        ("asyncio.create_task(asyncio.wait_for(asyncio.sleep(2), 1))", false),
    ] {
        let text = format!(
            "def bug(): raise KeyError(7)\nasync def fail(*_): bug()\nasync def main():
  {body}\n  while True: await asyncio.sleep(10)\nasyncio.run(main())"
        );
        // A bot that is slow to come keeps the run going.
        let scenario = "time_limit = '150s'\n[[fault]]\nkind = 'pause'\nhost = 'bot1'\nat = '0s'\nfor = '140s'";
        for program in Program::each(&text, scenario) {
            let crashes = program.crashes().concat();
            assert_eq!(crashes.is_empty(), !is_crash, "{body}: {crashes}");
            assert_eq!(crashes.contains("crashes: KeyError: 7"), is_crash, "{body}: {crashes}");
            assert!(!crashes.contains("simulated.py\""), "{crashes}");
        }
    }
}

#[test]
#[ignore = "needs Python"]
fn needs_python_to_show_where_a_program_hangs() {
    for call in ["spin()", "asyncio.run(asyncio.to_thread(spin))"] {
        let text = format!("def spin():\n  while True: pass\n{call}");
        for program in Program::each(&text, "faults = 'none'") {
            let said = stdout(program.run(1).env("MINDTRIS_NODE_TIMEOUT", "2s"), 1);
            assert!(said.contains("in spin"), "{said}");
        }
    }
}

#[test]
#[ignore = "needs Python"]
fn needs_python_to_let_the_seed_order_jobs_and_sets() {
    let text = "
import datetime, secrets, tempfile, uuid
class Client:
  def __init__(self, number): self.number = number
async def main():
  print([client.number for client in {Client(number) for number in range(9)}])
  jobs = [asyncio.to_thread(int, number) for number in range(9)]
  print([await job for job in asyncio.as_completed(jobs)])
  print(secrets.token_hex(4), uuid.uuid4(), tempfile.mktemp(dir='.'), datetime.datetime.now())
  await asyncio.Event().wait()
asyncio.run(main())";
    for program in Program::each(text, "faults = 'none'\ntime_limit = '9s'") {
        let [first, again, other] = [1, 1, 2].map(|seed| program.prints(seed));
        assert_eq!((first.len(), &first), (3, &again));
        assert!(first.iter().zip(&other).all(|(one, other)| one != other), "{first:?} {other:?}");
        assert!(first[2].contains(" 2010-12-12 "), "{first:?}");
    }
}

#[test]
#[ignore = "needs Python"]
fn needs_python_to_restart_a_program_that_catches_everything() {
    let stubborn = "def stay():\n  while True:\n    try: time.sleep(1)\n    except: pass";
    for call in ["stay()", "threading.Thread(target=stay).start()"] {
        let text = format!("{stubborn}\nprint('begins')\n{call}");
        for program in Program::each(&text, &with_fault("crash")) {
            assert_eq!(program.prints(1), ["begins", "begins"]);
        }
    }
}

#[test]
#[ignore = "needs Python"]
fn needs_python_to_keep_what_is_synced_through_a_power_cut() {
    let text = "
def write(name, sync=int, flags=0):
  descriptor = os.open(name, os.O_WRONLY | os.O_CREAT | flags)
  os.write(descriptor, name.encode())
  sync(descriptor)
  os.close(descriptor)
database = sqlite3.connect('database', isolation_level=None)
database.execute('create table if not exists names (name)')
if time.monotonic() < 1:
  write('os.sync', lambda _: os.sync())
  write('fsync', os.fsync)
  write('O_SYNC', flags=os.O_SYNC)
  write('unsynced')
  database.execute('insert into names values (?)', ['sqlite'])
for (name,) in database.execute('select name from names'):
  if time.monotonic() > 1:
    print(*[it for it in ('os.sync', 'fsync', 'O_SYNC', 'unsynced') if os.path.exists(it) and open(it).read() == it], name)
time.sleep(99)";
    for program in Program::each(text, &format!("disk = 'volatile'\n{}", with_fault("power-cut"))) {
        let mut kept: BTreeSet<String> = (0..6).map(|seed| program.prints(seed).concat()).collect();
        kept.remove("os.sync fsync O_SYNC unsynced sqlite");
        assert_eq!(Vec::from_iter(kept), ["os.sync fsync O_SYNC sqlite"]);
    }
}
