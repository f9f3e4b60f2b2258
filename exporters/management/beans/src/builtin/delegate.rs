//! The bean that every JMX server has.

use std::time::SystemTime;

use wirebean_derive::managed;

pub(crate) struct Delegate {
    id: String,
}

impl Delegate {
    pub(crate) fn new() -> Self {
        let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let id = format!("{}_{}", std::process::id(), since_epoch.as_millis());
        Self { id }
    }
}

/// Stands for the bean server, and tells of the beans that come and go.
#[managed(notifications("JMX.mbean.registered", "JMX.mbean.unregistered"))]
impl Delegate {
    /// Tells this run of this process from any other.
    #[attribute(name = "MBeanServerId")]
    fn server_id(&self) -> String {
        self.id.clone()
    }

    /// The specification that it follows.
    #[attribute]
    fn specification_name(&self) -> String {
        "Java Management Extensions".to_owned()
    }

    /// The version of that.
    #[attribute]
    fn specification_version(&self) -> String {
        "1.4".to_owned()
    }

    /// Whose that is.
    #[attribute]
    fn specification_vendor(&self) -> String {
        "Oracle Corporation".to_owned()
    }

    /// The library that serves the beans.
    #[attribute]
    fn implementation_name(&self) -> String {
        "wirebean".to_owned()
    }

    /// The version of that.
    #[attribute]
    fn implementation_version(&self) -> String {
        env!("CARGO_PKG_VERSION").to_owned()
    }

    /// Whose that is.
    #[attribute]
    fn implementation_vendor(&self) -> String {
        "wirebean".to_owned()
    }
}
