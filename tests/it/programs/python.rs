//! The Python starter, as it is written and with bugs planted in it.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use assert_cmd::Command;
use tempfile::TempDir;

use crate::support::{json, sim, stdout};

const SERVER: [&str; 2] = ["--server", "node:python3 simulated.py server.py"];
const PLAYER: &str = "node:python3 simulated.py player.py";

struct Starter(TempDir);

impl Starter {
    fn new() -> Self {
        let starter = Self(tempfile::tempdir().unwrap());
        stdout(&mut starter.sim("starter python ."), 0);
        starter
    }

    fn sim(&self, line: &str) -> Command {
        let mut command = sim(line);
        command.current_dir(&self.0);
        command
    }

    fn edit(&self, file: &str, old: &str, new: &str) {
        let path = self.0.path().join(file);
        let text = fs::read_to_string(&path).unwrap();
        assert_eq!(text.matches(old).count(), 1, "{old}");
        fs::write(path, text.replace(old, new)).unwrap();
    }

    fn spawn(&self, program: &str, line: &str) -> Running {
        let mut command = std::process::Command::new(program);
        command.args(line.split(' ')).env("MINDTRIS_PASSWORD", "a-secret").current_dir(&self.0);
        Running(command.stdout(Stdio::piped()).spawn().unwrap())
    }
}

struct Running(Child);

impl Running {
    fn next_line(&mut self) -> String {
        let mut line = String::new();
        BufReader::new(self.0.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        line.trim().to_owned()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
#[ignore = "needs Python"]
fn needs_python_to_search_the_starter() {
    let starter = Starter::new();
    stdout(starter.sim("explore --seeds 0..100").args(SERVER), 0);
    stdout(starter.sim("explore --seeds 0..20 --bots").arg(format!("{PLAYER},bcts")), 0);
    let [model, real] = ["model", "real"].map(|crypto| {
        let line = format!("run --seed 3 --faults swarm --crypto {crypto} --bots");
        json(starter.sim(&line).arg(format!("{PLAYER},bcts")).args(SERVER), 0)
    });
    assert_eq!(model["digest"], real["digest"]);
    assert_eq!(model["games"][0]["outcome"], "agreed");
}

#[test]
#[ignore = "needs Python"]
fn needs_python_to_find_shrink_and_mend_a_crash() {
    let starter = Starter::new();
    let (sound, buggy) = (
        "self.server.lobbies.get(int.from_bytes(lobby_id, \"big\"))",
        "self.server.lobbies[int.from_bytes(lobby_id, \"big\")]",
    );
    starter.edit("server.py", sound, buggy);
    let said = stdout(starter.sim("explore --fail-fast --seeds 0..500").args(SERVER), 1);
    for words in [
        "the program of server crashes: KeyError",
        "in join_lobby",
        ", confirmed on turmoil",
        ".toml --allow-programs",
    ] {
        assert!(said.contains(words), "{said}");
    }
    assert!(
        stdout(&mut starter.sim("replay finds --allow-programs"), 0)
            .contains("0 fixed, 1 still violating")
    );
    starter.edit("server.py", buggy, sound);
    assert!(
        stdout(&mut starter.sim("replay finds --allow-programs"), 3)
            .contains("1 fixed, 0 still violating")
    );
}

#[test]
#[ignore = "needs Python"]
fn needs_python_to_name_the_section_that_a_bug_breaks() {
    for (sound, buggy, words) in [
        ("elif self.user is None:", "elif False:", "but it is not logged in"),
        (
            "if not self.server.accounts.matches(name, password):",
            "if False:",
            "(rule login-right, specification 3.4)",
        ),
        ("        self.leave(Status.LEFT)\n\n    def leave", "\n    def leave", "specification 3."),
        (
            "        except (asyncio.IncompleteReadError, OSError):\n            pass\n",
            "        except OSError:\n            await asyncio.sleep(9999)\n        except EOFError:\n            pass\n",
            "specification 3.",
        ),
        (
            "USER_FROM_LOBBY and self.peer_id == 0:",
            "USER_FROM_LOBBY:",
            "who is not the creator (rule only-creator-rules",
        ),
    ] {
        let starter = Starter::new();
        starter.edit("server.py", sound, buggy);
        let said = stdout(starter.sim("explore --fail-fast --seeds 0..3000").args(SERVER), 1);
        assert!(said.contains(words), "{said}");
    }
}

#[test]
#[ignore = "needs Python"]
fn needs_python_to_lose_an_account_to_a_power_cut_only_if_a_sync_is_missing() {
    let story = "players = 2\nsudden_death = 0\ncrypto = 'model'\ndisk = 'volatile'\n\
        [[fault]]\nkind = 'power-cut'\nhost = 'server'\nafter = 'BEGIN_GAME'\nfor = '1s'";
    let syncs = ["os.fsync(file.fileno())", "sync_folder(os.path.dirname(self.path) or \".\")"];
    for missing in [None, Some(syncs[0]), Some(syncs[1])] {
        let starter = Starter::new();
        fs::write(starter.0.path().join("cut.toml"), story).unwrap();
        missing.iter().for_each(|sync| starter.edit("server.py", sync, "pass"));
        let fails = |seed| {
            let mut run = starter.sim(&format!("run cut.toml --wire direct --seed {seed}"));
            run.args(SERVER).output().unwrap().status.code() != Some(0)
        };
        assert_eq!((0..6).any(fails), missing.is_some(), "{missing:?}");
    }
}

#[test]
#[ignore = "needs Python"]
fn needs_python_to_pass_a_server_in_another_style() {
    let starter = Starter::new();
    for (anchor, before) in [
        (
            "    await listener.serve_forever()",
            "    motto = asyncio.create_task(asyncio.to_thread(open, 'motto.txt'))
    await asyncio.sleep(2)
    await asyncio.gather(motto, return_exceptions=True)\n",
        ),
        (
            "        client = Client(self, writer)",
            "        print(writer.transport.get_write_buffer_limits())
        await asyncio.get_running_loop().run_in_executor(None, hashed, b'secret', 'salt')\n",
        ),
        (
            "        self.writer.close()",
            "        if not self.writer.is_closing():\n            self.writer.write_eof()\n",
        ),
    ] {
        starter.edit("server.py", anchor, &format!("{before}{anchor}"));
    }
    stdout(starter.sim("explore --seeds 0..40").args(SERVER), 0);
}

#[test]
#[ignore = "needs Python"]
fn needs_python_to_play_on_real_sockets() {
    let binary = env!("CARGO_BIN_EXE_mindtris-sim");
    for (program, line) in
        [("python3", "server.py --listen 127.0.0.1:0"), (binary, "serve --listen 127.0.0.1:0")]
    {
        let starter = Starter::new();
        let mut server = starter.spawn(program, line);
        let port = server.next_line().rsplit(':').next().unwrap().to_owned();
        let mut player = starter.spawn(
            "python3",
            &format!(
                "player.py --server 127.0.0.1 --server-port {port} --sudden-death 0 --place 1"
            ),
        );
        let mut join = starter.sim(&format!("join 127.0.0.1:{port} --bot random --sudden-death 0"));
        let ours = json(
            join.env("MINDTRIS_PASSWORD", "a-secret").timeout(std::time::Duration::from_secs(90)),
            0,
        );
        let theirs = player.next_line();
        for result in ours["bots"][0]["games"][0]["results"].as_array().unwrap() {
            assert!(
                theirs.contains(&format!(
                    "({}, {}, {})",
                    result["peer_id"], result["rank"], result["score"]
                )),
                "{theirs}"
            );
        }
    }
}
