//! The services that the pages call.

use std::fmt;
use std::sync::{Arc, Mutex};

use chrono::{DateTime, Utc};
use serde_json::Value;
use tokio::sync::Semaphore;
use wirebean::dwr::{FileTransfer, ScriptSessions};
use wirebean::prelude::*;
use wirebean::remote::CallContext;

use crate::support::Journal;

#[data]
enum Size {
    Small,
    Large,
}

#[data]
struct Parcel {
    count: u32,
    label: String,
    ratio: f64,
    sent: DateTime<Utc>,
    size: Size,
    note: Option<String>,
    tags: Vec<String>,
}

#[data]
#[derive(Debug)]
enum DeskError {
    #[java(exception = "com.shop.OutOfStock", uid = 1)]
    OutOfStock {
        sku: String,
    },
    Remote(RemoteError),
}

impl From<RemoteError> for DeskError {
    fn from(error: RemoteError) -> Self {
        Self::Remote(error)
    }
}

impl fmt::Display for DeskError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfStock { sku } => write!(formatter, "no {sku}"),
            Self::Remote(error) => error.fmt(formatter),
        }
    }
}

#[service]
trait Desk {
    /// Adds <b>two</b> numbers. */
    async fn add(&self, left: i32, right: i32) -> Result<i32, RemoteError>;
    async fn echo(&self, parcel: Parcel) -> Result<Parcel, RemoteError>;
    async fn anything(&self, new: Value) -> Result<Value, RemoteError>;
    async fn greet(&self, name: Option<String>) -> Result<String, RemoteError>;
    async fn delete(&self) -> Result<(), RemoteError>;
    #[java(name = "show")]
    async fn show_number(&self, number: i32) -> Result<String, RemoteError>;
    #[java(name = "show")]
    async fn show_text(&self, text: String) -> Result<String, RemoteError>;
    #[java(name = "show")]
    async fn show_two(&self, first: i32, second: i32) -> Result<String, RemoteError>;
    async fn metadata(&self, key: String) -> Result<Option<String>, RemoteError>;
    async fn refuse(&self, sku: String) -> Result<(), DeskError>;
    async fn panic(&self) -> Result<(), RemoteError>;
    async fn wait_for_gate(&self) -> Result<(), RemoteError>;
    async fn open_gate(&self) -> Result<(), RemoteError>;

    async fn join(&self, room: String) -> Result<String, RemoteError>;
    #[run_to_completion]
    async fn tell_me(&self, text: String) -> Result<(), RemoteError>;
    async fn tell(&self, how: String, whom: String, text: String) -> Result<(), RemoteError>;
    async fn decorate(&self, text: String) -> Result<(), RemoteError>;
    async fn rearrange(&self) -> Result<(), RemoteError>;

    async fn receive(&self, files: Vec<FileTransfer>) -> Result<Vec<String>, RemoteError>;
    async fn uploaded(&self) -> Result<Option<(u64, Option<u64>)>, RemoteError>;
    async fn reverse(&self, bytes: Vec<u8>) -> Result<Vec<u8>, RemoteError>;
    async fn report(&self, name: String) -> Result<FileTransfer, RemoteError>;
}

#[derive(Component)]
struct FrontDesk {
    journal: Arc<Journal>,
    pages: Arc<ScriptSessions>,
    #[init(Semaphore::new(0))]
    gate: Semaphore,
}

#[remote]
impl Desk for FrontDesk {
    async fn add(&self, left: i32, right: i32) -> Result<i32, RemoteError> {
        Ok(left + right)
    }

    async fn echo(&self, parcel: Parcel) -> Result<Parcel, RemoteError> {
        Ok(parcel)
    }

    async fn anything(&self, new: Value) -> Result<Value, RemoteError> {
        Ok(new)
    }

    async fn greet(&self, name: Option<String>) -> Result<String, RemoteError> {
        Ok(format!("Hello, {}", name.as_deref().unwrap_or("you")))
    }

    async fn delete(&self) -> Result<(), RemoteError> {
        self.journal.record("deleted");
        Ok(())
    }

    async fn show_number(&self, _: i32) -> Result<String, RemoteError> {
        Ok("number".into())
    }

    async fn show_text(&self, _: String) -> Result<String, RemoteError> {
        Ok("text".into())
    }

    async fn show_two(&self, _: i32, _: i32) -> Result<String, RemoteError> {
        Ok("two".into())
    }

    async fn metadata(&self, key: String) -> Result<Option<String>, RemoteError> {
        Ok(CallContext::current().metadata(&key).map(str::to_owned))
    }

    async fn refuse(&self, sku: String) -> Result<(), DeskError> {
        Err(DeskError::OutOfStock { sku })
    }

    async fn panic(&self) -> Result<(), RemoteError> {
        panic!("private text")
    }

    async fn wait_for_gate(&self) -> Result<(), RemoteError> {
        self.gate.acquire().await.unwrap().forget();
        Ok(())
    }

    async fn open_gate(&self) -> Result<(), RemoteError> {
        self.gate.add_permits(1);
        Ok(())
    }

    async fn join(&self, room: String) -> Result<String, RemoteError> {
        let page = self.pages.current().unwrap();
        page.set_attribute("room", room);
        Ok(page.id().to_owned())
    }

    async fn tell_me(&self, text: String) -> Result<(), RemoteError> {
        self.pages.caller().call("heard", (text,))
    }

    async fn tell(&self, how: String, whom: String, text: String) -> Result<(), RemoteError> {
        let audience = match how.as_str() {
            "room" => self.pages.with_attribute("room", &whom),
            "id" => self.pages.with_id(&whom),
            _ => self.pages.on_page(&whom),
        };
        audience.call("heard", text)
    }

    async fn decorate(&self, text: String) -> Result<(), RemoteError> {
        let page = self.pages.caller();
        page.set_value("note", &text)?;
        page.add_class_name("note", "new")?;
        page.set_style("note", "fontSize", "9px")?;
        page.remove_all_rows("rows")?;
        page.add_rows("rows", [(text, 2)])
    }

    async fn rearrange(&self) -> Result<(), RemoteError> {
        let session = self.pages.current().unwrap();
        session.set_attribute("mood", "tidy");
        let mood = session.remove_attribute("mood").unwrap();
        assert_eq!(session.attribute("mood"), None);

        let page = session.audience();
        page.set_values(std::collections::BTreeMap::from([("card", mood)]))?;
        page.set_class_name("card", "a b")?;
        page.remove_class_name("card", "a")?;
        page.toggle_class_name("card", "c")?;
        page.clone_node("card", "my-", "-2")?;
        page.remove_node("card")?;
        page.remove_all_options("choice")?;
        page.add_options("choice", ["<new>"])
    }

    async fn receive(&self, files: Vec<FileTransfer>) -> Result<Vec<String>, RemoteError> {
        let mut described = Vec::new();
        for file in files {
            assert_eq!(file.bytes().await.unwrap().len() as u64, file.size());
            described.push(format!(
                "{} {} {}",
                file.name(),
                file.mime_type(),
                file.size()
            ));
        }
        Ok(described)
    }

    async fn uploaded(&self) -> Result<Option<(u64, Option<u64>)>, RemoteError> {
        let upload = self.pages.current().and_then(|page| page.upload());
        Ok(upload.map(|upload| (upload.received(), upload.total())))
    }

    async fn reverse(&self, bytes: Vec<u8>) -> Result<Vec<u8>, RemoteError> {
        Ok(bytes.into_iter().rev().collect())
    }

    async fn report(&self, name: String) -> Result<FileTransfer, RemoteError> {
        Ok(FileTransfer::new(&name, "text/html", "<script>"))
    }
}

#[service]
trait Basket {
    async fn add(&self, item: String) -> Result<Vec<String>, RemoteError>;
}

#[derive(Component)]
#[component(scope = "session")]
struct OwnBasket(#[init] Mutex<Vec<String>>);

#[remote]
impl Basket for OwnBasket {
    async fn add(&self, item: String) -> Result<Vec<String>, RemoteError> {
        let mut items = self.0.lock().unwrap();
        items.push(item);
        Ok(items.clone())
    }
}
