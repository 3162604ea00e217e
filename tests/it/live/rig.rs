//! A `serve` process on a free loopback port, and clients for it. The crowd benchmark uses it too.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use bytes::Bytes;
use mindtris_sim::Seed;
use mindtris_sim::dgmt::wire::{
    ClientMessage, Framer, HelloAnswer, Link, PublicKey, Revision, ServerMessage,
};
use rsa::{BoxedUint, Oaep};

pub const PASSWORD: &str = "Open+sesame1";
/// Only there so that a failure is not a hang.
const PATIENCE: Duration = Duration::from_secs(60);

/// A child that does not outlive its test.
pub struct Process(pub Child);

impl Process {
    fn start(command: &mut Command) -> Self {
        Self(command.env_remove("RUST_LOG").stdout(Stdio::piped()).spawn().unwrap())
    }

    /// Its exit code and what it printed.
    pub fn finish(mut self) -> (Option<i32>, String) {
        let mut text = String::new();
        self.0.stdout.take().unwrap().read_to_string(&mut text).unwrap();
        (self.0.wait().unwrap().code(), text)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Served {
    pub process: Process,
    pub address: SocketAddr,
}

fn binary(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mindtris-sim"));
    command.args(line.split_whitespace());
    command
}

pub fn serve(db: &Path, flags: &str) -> Served {
    let mut process =
        Process::start(binary(&format!("serve --listen 127.0.0.1:0 {flags} --db")).arg(db));
    let mut line = String::new();
    BufReader::new(process.0.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    let address = line.trim().strip_prefix("listening on ").unwrap().parse().unwrap();
    Served { process, address }
}

impl Served {
    /// Bots that play a short game.
    pub fn join(&self, flags: &str) -> Process {
        let line = format!("join {} --sudden-death 0 --json {flags}", self.address);
        Process::start(binary(&line).env("MINDTRIS_PASSWORD", PASSWORD))
    }

    pub fn connect(&self) -> Client {
        let socket = TcpStream::connect(self.address).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket.set_write_timeout(Some(PATIENCE)).unwrap();
        Client { socket, framer: Framer::new(Link::Server) }
    }

    /// A client that has been welcomed, and the server's key.
    pub fn greet(&self) -> (Client, PublicKey) {
        let mut client = self.connect();
        match client.hello() {
            Some(ServerMessage::Hello { answer: HelloAnswer::Success, public_key, .. }) => {
                (client, public_key)
            }
            other => panic!("the server answered {other:?}"),
        }
    }
}

pub struct Client {
    pub socket: TcpStream,
    framer: Framer,
}

impl Client {
    pub fn hello(&mut self) -> Option<ServerMessage> {
        self.ask(&ClientMessage::Hello { version: Revision::V1_2_0_1.version() })
    }

    pub fn ask(&mut self, message: &ClientMessage) -> Option<ServerMessage> {
        self.socket.write_all(&message.encode().unwrap()).ok()?;
        self.receive()
    }

    /// `None` once the server has closed the connection.
    pub fn receive(&mut self) -> Option<ServerMessage> {
        loop {
            if let Some(frame) = self.framer.next_frame().unwrap() {
                return Some(ServerMessage::decode(&frame).unwrap());
            }
            let mut bytes = [0; 1024];
            match self.socket.read(&mut bytes) {
                Ok(length @ 1..) => self.framer.push(&bytes[..length]),
                Err(error) if is_timeout(&error) => panic!("the server is silent"),
                _ => return None,
            }
        }
    }

    /// Asks for the lobby list without ever reading it, until the server cuts the connection.
    /// Gives the number of requests written by then.
    pub fn ask_without_reading(mut self, key: &PublicKey) -> usize {
        const BATCH: usize = 100;
        self.ask(&sign_up("deaf", key)).unwrap();
        self.ask(&log_in("deaf", key)).unwrap();
        // A long name makes each answer large.
        let lobby = ClientMessage::CreateLobby {
            name: "x".repeat(255),
            max_players: 2,
            encrypted_password: None,
            port: self.socket.local_addr().unwrap().port(),
            public_key: key.clone(),
        };
        self.ask(&lobby).unwrap();
        let batch = ClientMessage::GetLobbyList.encode().unwrap().repeat(BATCH);
        for sent in 0..50_000 {
            if let Err(error) = self.socket.write_all(&batch) {
                assert!(!is_timeout(&error), "the server is stuck");
                return sent * BATCH;
            }
        }
        panic!("the server queues answers without limit");
    }
}

fn is_timeout(error: &std::io::Error) -> bool {
    matches!(error.kind(), std::io::ErrorKind::WouldBlock | std::io::ErrorKind::TimedOut)
}

pub fn sign_up(user: &str, key: &PublicKey) -> ClientMessage {
    ClientMessage::CreateUser {
        username: user.to_owned(),
        display_name: user.to_owned(),
        email: format!("{user}@example.org"),
        encrypted_password: encrypted_password(key),
    }
}

pub fn log_in(user: &str, key: &PublicKey) -> ClientMessage {
    ClientMessage::Login { username: user.to_owned(), encrypted_password: encrypted_password(key) }
}

fn encrypted_password(key: &PublicKey) -> Bytes {
    let number = BoxedUint::from_be_slice_vartime;
    let key = rsa::PublicKey::new(number(key.modulus()), number(key.exponent())).unwrap();
    let padding = Oaep::<sha1::Sha1>::new();
    key.encrypt(&mut Seed(0).stream("oaep"), padding, PASSWORD.as_bytes()).unwrap().into()
}
