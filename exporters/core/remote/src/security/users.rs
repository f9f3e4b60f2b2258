//! `[security.users]`: plain passwords and argon2 hashes.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, OnceLock};

use argon2::password_hash::PasswordVerifier;
use argon2::password_hash::phc::PasswordHash;
use argon2::{Algorithm, Argon2, Params};
use parking_lot::Mutex;
use serde::Deserialize;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use tokio::sync::{Semaphore, SetOnce};
use wirebean_container::{BoxError, Definitions};

use crate::keys::member_key;
use crate::{ErrorKind, Principal, RemoteError};

/// Different passwords that may wait to be hashed. More would only make each wait longer.
const MOST_WAITING: usize = 32;

/// A hash that asks for more would fail to allocate, or keep a login waiting for minutes.
const MOST_MEMORY_IN_KIB: u32 = 2 * 1024 * 1024;

#[derive(Clone, Deserialize)]
pub(super) struct UserSettings {
    password: String,
    #[serde(default)]
    roles: Vec<String>,
}

impl UserSettings {
    pub(super) fn validate(&self, name: &str, definitions: &mut Definitions) {
        let (problem, remedy) = if name.contains(':') {
            (
                "belongs to a user with `:` in the name",
                "rename the user: HTTP Basic cannot carry such a name",
            )
        } else if self.password.is_empty() {
            (
                "is empty",
                "give the user a password; a placeholder with an empty default is the usual cause",
            )
        } else if self.is_hashed() && self.hash().is_none() {
            (
                "looks like a hash, but is not a usable argon2 PHC string",
                "it should read $argon2id$v=19$m=..,t=..,p=..$salt$hash, with at most 2 GiB of memory",
            )
        } else {
            return;
        };
        let key = format!("{}.password", member_key("security.users", name));
        definitions.report(definitions.config().fault(&key, problem).help(remedy));
    }

    /// Other schemes count too, lest a bcrypt hash be taken for the password itself.
    fn is_hashed(&self) -> bool {
        let schemes = [
            "$argon2", "$2a$", "$2b$", "$2y$", "$scrypt$", "$pbkdf2", "{bcrypt}", "{argon2}",
        ];
        schemes
            .iter()
            .any(|scheme| self.password.starts_with(scheme))
    }

    fn hash(&self) -> Option<PasswordHash> {
        let hash = PasswordHash::new(self.password.trim()).ok()?;
        Algorithm::try_from(hash.algorithm.as_str()).ok()?;
        let is_affordable = Params::try_from(&hash).ok()?.m_cost() <= MOST_MEMORY_IN_KIB;
        (is_affordable && hash.salt.is_some() && hash.hash.is_some()).then_some(hash)
    }
}

/// A name and a password under a random key. Being of one length, two compare in constant time.
type Fingerprint = [u8; 32];

struct User {
    principal: Principal,
    hash: Option<Arc<PasswordHash>>,
    /// Of the right password: known from the start if it is plain, else once it has been seen.
    fingerprint: OnceLock<Fingerprint>,
}

pub(super) struct Users {
    by_name: HashMap<String, User>,
    key: [u8; 16],
    /// Hashed for an unknown name, so that the time of a refusal does not tell which names exist.
    decoy: Option<Arc<PasswordHash>>,
    hashing: Arc<Hashing>,
}

struct Hashing {
    /// One hash at a time: wrong passwords can then take one core, and never the runtime.
    turn: Semaphore,
    waiting: Mutex<HashMap<Fingerprint, Arc<SetOnce<bool>>>>,
}

impl Users {
    pub(super) fn new(settings: &BTreeMap<String, UserSettings>) -> Result<Self, BoxError> {
        let mut users = Self {
            by_name: HashMap::new(),
            key: [0; 16],
            decoy: None,
            hashing: Arc::new(Hashing {
                turn: Semaphore::new(1),
                waiting: Mutex::default(),
            }),
        };
        getrandom::fill(&mut users.key).map_err(|error| format!("no random numbers: {error}"))?;
        for (name, settings) in settings {
            let user = User {
                principal: Principal::new(name, &settings.roles),
                hash: settings.hash().map(Arc::new),
                fingerprint: OnceLock::new(),
            };
            match &user.hash {
                Some(hash) => users.decoy = Some(hash.clone()),
                None => {
                    _ = user
                        .fingerprint
                        .set(users.fingerprint(name, &settings.password))
                }
            }
            users.by_name.insert(name.clone(), user);
        }
        Ok(users)
    }

    /// The user, if the name and the password are right.
    pub(super) async fn verify(
        &self,
        name: &str,
        password: &str,
    ) -> Result<Option<Principal>, RemoteError> {
        let offered = self.fingerprint(name, password);
        let user = self.by_name.get(name);
        let known = user.and_then(|user| user.fingerprint.get());
        if bool::from(known.unwrap_or(&[0; 32]).ct_eq(&offered)) {
            return Ok(user.map(|user| user.principal.clone()));
        }
        let hashed_user = user.filter(|user| user.hash.is_some());
        let Some(hash) = hashed_user.map_or(&self.decoy, |user| &user.hash) else {
            return Ok(None);
        };
        let verdict = self.hashing.verify(offered, password, hash)?;
        let is_right = *verdict.wait().await;
        Ok(hashed_user.filter(|_| is_right).map(|user| {
            user.fingerprint.get_or_init(|| offered);
            user.principal.clone()
        }))
    }

    fn fingerprint(&self, name: &str, password: &str) -> Fingerprint {
        Sha256::new()
            .chain_update(self.key)
            .chain_update(name.len().to_be_bytes())
            .chain_update(name)
            .chain_update(password)
            .finalize()
            .into()
    }
}

impl Hashing {
    /// Callers who offer the same password at the same time share one hashing.
    fn verify(
        self: &Arc<Self>,
        offered: Fingerprint,
        password: &str,
        hash: &Arc<PasswordHash>,
    ) -> Result<Arc<SetOnce<bool>>, RemoteError> {
        let mut waiting = self.waiting.lock();
        if let Some(verdict) = waiting.get(&offered) {
            return Ok(verdict.clone());
        }
        if waiting.len() == MOST_WAITING {
            let message =
                format!("{MOST_WAITING} passwords are waiting to be checked; try again shortly");
            return Err(RemoteError::new(ErrorKind::Overloaded, message));
        }
        let verdict = Arc::new(SetOnce::new());
        waiting.insert(offered, verdict.clone());
        let (hashing, password, hash) = (self.clone(), password.to_owned(), hash.clone());
        tokio::spawn(async move {
            let _turn = hashing.turn.acquire().await;
            let check = move || {
                Argon2::default()
                    .verify_password(password.as_bytes(), &*hash)
                    .is_ok()
            };
            let is_right = tokio::task::spawn_blocking(check).await.unwrap_or(false);
            if let Some(verdict) = hashing.waiting.lock().remove(&offered) {
                let _ = verdict.set(is_right);
            }
        });
        Ok(verdict)
    }
}
