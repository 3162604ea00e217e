//! The threads that hash passwords and write to disk, so that the network loop does neither.

use std::error::Error;
use std::io;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use super::database::{Account, Database, SettledGame};
use super::host::Alarm;
use super::password::Hasher;
use crate::dgmt::server::{AccountStore, StoreAnswer, StoreRequest};
use crate::node::LinkId;

/// Each holds the memory of one hash.
const HASHERS: usize = 2;
const WAITING_REQUESTS: usize = 512;
const WAITING_GAMES: usize = 1024;

pub(super) struct Store {
    database: Arc<Mutex<Database>>,
    games: SyncSender<SettledGame>,
    threads: Vec<JoinHandle<()>>,
}

pub(super) struct StoredAccounts {
    requests: SyncSender<(LinkId, StoreRequest)>,
    answer: Sender<(LinkId, StoreAnswer)>,
    answers: Receiver<(LinkId, StoreAnswer)>,
}

impl Store {
    pub fn start(database: Database) -> io::Result<Self> {
        let database = Arc::new(Mutex::new(database));
        let (games, settled) = mpsc::sync_channel::<SettledGame>(WAITING_GAMES);
        let archive = Arc::clone(&database);
        let recorder = thread::Builder::new().spawn(move || {
            for game in settled {
                if let Err(error) = lock(&archive).add_game(&game) {
                    tracing::error!("cannot store game {}: {error}", game.session);
                }
            }
        })?;
        Ok(Self { database, games, threads: vec![recorder] })
    }

    /// `alarm` rings whenever an answer is ready.
    pub fn accounts(&mut self, alarm: &Alarm) -> io::Result<StoredAccounts> {
        let (requests, waiting) = mpsc::sync_channel(WAITING_REQUESTS);
        let (answer, answers) = mpsc::channel();
        let waiting = Arc::new(Mutex::new(waiting));
        for _ in 0..HASHERS {
            let (database, waiting) = (Arc::clone(&self.database), Arc::clone(&waiting));
            let (answer, alarm) = (answer.clone(), alarm.clone());
            self.threads.push(thread::Builder::new().spawn(move || {
                let mut hasher = Hasher::default();
                let next = || lock(&waiting).recv();
                while let Ok((link, request)) = next() {
                    let verdict = decide(request, &database, &mut hasher).unwrap_or_else(|error| {
                        tracing::error!("the account store failed: {error}");
                        StoreAnswer::Failed
                    });
                    if answer.send((link, verdict)).is_err() {
                        return;
                    }
                    alarm.ring();
                }
            })?);
        }
        Ok(StoredAccounts { requests, answer, answers })
    }

    pub fn record(&self, game: SettledGame) {
        let session = game.session;
        if self.games.try_send(game).is_err() {
            tracing::error!("cannot store game {session}: the disk does not keep up");
        }
    }

    /// Waits until every settled game is on disk. The accounts must have been dropped.
    pub fn finish(self) {
        drop(self.games);
        self.threads.into_iter().for_each(|thread| drop(thread.join()));
    }
}

impl AccountStore for StoredAccounts {
    fn submit(&mut self, link: LinkId, request: StoreRequest) {
        if self.requests.try_send((link, request)).is_err() {
            let _ = self.answer.send((link, StoreAnswer::Failed));
        }
    }

    fn poll(&mut self) -> Option<(LinkId, StoreAnswer)> {
        self.answers.try_recv().ok()
    }
}

/// Never hashes while it holds the database.
fn decide(
    request: StoreRequest,
    database: &Mutex<Database>,
    hasher: &mut Hasher,
) -> Result<StoreAnswer, Box<dyn Error>> {
    let (StoreRequest::Create { username, .. }
    | StoreRequest::Verify { username, .. }
    | StoreRequest::Find { username }) = &request;
    let known = lock(database).account(username)?;
    Ok(match (request, known) {
        (StoreRequest::Create { .. } | StoreRequest::Find { .. }, Some(_)) => StoreAnswer::Taken,
        (StoreRequest::Create { username, display_name, email, password }, None) => {
            let account = Account { display_name, password: hasher.hash(&password)? };
            let was_free = lock(database).add_account(&username, &email, &account)?;
            if was_free { StoreAnswer::Created } else { StoreAnswer::Taken }
        }
        (StoreRequest::Verify { .. } | StoreRequest::Find { .. }, None) => StoreAnswer::UnknownUser,
        (StoreRequest::Verify { password, .. }, Some(account)) => {
            if hasher.matches(&password, &account.password) {
                StoreAnswer::Verified { display_name: account.display_name }
            } else {
                StoreAnswer::WrongPassword
            }
        }
    })
}

/// A panic leaves nothing half done, since an unfinished transaction rolls back.
pub(super) fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
