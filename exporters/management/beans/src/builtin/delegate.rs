//! The `MBeanServerDelegate` bean, which every JMX server has.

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

/// Represents the bean server, and sends a notification when a bean is registered or unregistered.
#[managed(notifications("JMX.mbean.registered", "JMX.mbean.unregistered"))]
impl Delegate {
    /// Identifies this run of this process.
    #[attribute(name = "MBeanServerId")]
    fn server_id(&self) -> String {
        self.id.clone()
    }

    /// The name of the specification that the bean server implements.
    #[attribute]
    fn specification_name(&self) -> String {
        "Java Management Extensions".to_owned()
    }

    /// The version of the specification.
    #[attribute]
    fn specification_version(&self) -> String {
        "1.4".to_owned()
    }

    /// The vendor of the specification.
    #[attribute]
    fn specification_vendor(&self) -> String {
        "Oracle Corporation".to_owned()
    }

    /// The library that serves the beans.
    #[attribute]
    fn implementation_name(&self) -> String {
        "wirebean".to_owned()
    }

    /// The version of the library.
    #[attribute]
    fn implementation_version(&self) -> String {
        env!("CARGO_PKG_VERSION").to_owned()
    }

    /// The vendor of the library.
    #[attribute]
    fn implementation_vendor(&self) -> String {
        "wirebean".to_owned()
    }
}
