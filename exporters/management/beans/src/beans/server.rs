//! The register of beans.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::SystemTime;

use parking_lot::RwLock;
use wirebean_container::wording::nearest;
use wirebean_container::{Application, BoxError, Config, Definition, Lifecycle, Needs};

use super::notification::Listeners;
use super::{Instance, Source};
use crate::settings::{OnConflict, Settings};
use crate::{BeanError, BeanErrorKind, BeanInfo, Managed, Notification, ObjectName, Subscription};

/// The management beans of a container. Inject it as `Arc<BeanServer>`.
///
/// Each `#[managed]` component is in it once all singletons have started.
///
/// ```
/// use wirebean::management::{BeanError, BeanServer};
///
/// async fn double(beans: &BeanServer) -> Result<(), BeanError> {
///     let size: i32 = beans.get("shop:type=Cache", "MaxSize").await?;
///     beans.set("shop:type=Cache", "MaxSize", size * 2).await
/// }
/// ```
pub struct BeanServer {
    pub(super) settings: Arc<Settings>,
    pub(super) application: Application,
    pub(super) listeners: Arc<Listeners>,
    register: RwLock<Register>,
}

struct Register {
    beans: BTreeMap<ObjectName, Arc<Bean>>,
    changed: SystemTime,
}

pub(crate) struct Bean {
    pub(crate) name: ObjectName,
    pub(crate) info: &'static BeanInfo,
    pub(crate) source: Arc<dyn Source>,
    /// For each attribute and then each operation, its calls that hold a thread.
    pub(super) blocking_calls: Vec<AtomicUsize>,
}

impl BeanServer {
    pub(crate) fn definition(settings: Arc<Settings>) -> Definition {
        let mut needs = Needs::new();
        let application = needs.inject("application");
        let definition = Definition::from_fn("bean_server", needs, move |arguments| {
            Ok(Arc::new(Self {
                settings: settings.clone(),
                application: arguments.take(application)?,
                listeners: Arc::default(),
                register: RwLock::new(Register {
                    beans: BTreeMap::new(),
                    changed: SystemTime::now(),
                }),
            }))
        });
        definition.lifecycle().internal().into()
    }

    /// Adds a bean at run time. It stays until it is unregistered or the container stops.
    ///
    /// False if it was left out, by `management.exclude` or by `management.on_conflict = "ignore"`.
    pub fn register<T: Managed>(&self, name: &str, bean: Arc<T>) -> Result<bool, BeanError> {
        self.add(
            ObjectName::exact(name)?,
            T::class(),
            Arc::new(bean as Instance),
        )
    }

    /// Removes a bean.
    pub fn unregister(&self, name: &str) -> Result<(), BeanError> {
        let name = ObjectName::exact(name)?;
        let mut register = self.register.write();
        let removed = register.beans.remove(&name);
        register.changed = SystemTime::now();
        drop(register);
        let removed = removed.ok_or_else(|| self.no_such_bean(&name))?;
        self.announce(&removed, Notification::UNREGISTERED);
        Ok(())
    }

    /// The names that `pattern` covers, sorted. `"*:*"` covers all.
    pub fn search(&self, pattern: &str) -> Result<Vec<ObjectName>, BeanError> {
        Ok(self
            .matching(&pattern.parse()?)
            .iter()
            .map(|bean| bean.name.clone())
            .collect())
    }

    /// The description of a bean. A lazy component is not built for it.
    pub fn describe(&self, name: &str) -> Result<&'static BeanInfo, BeanError> {
        Ok(self.bean(&ObjectName::exact(name)?)?.info)
    }

    /// Calls `listener` with each notification about a bean that `pattern` covers, those of its
    /// registration included. It runs in whichever task caused the notification, so keep it short.
    pub fn subscribe(
        &self,
        pattern: &str,
        listener: impl Fn(&Notification) + Send + Sync + 'static,
    ) -> Result<Subscription, BeanError> {
        Ok(self.listeners.add(pattern.parse()?, listener))
    }

    /// Sends a notification from `bean`, usually `self`, under each name that it is registered as.
    pub fn emit<T: Managed>(&self, bean: &T, notification: Notification) {
        let is_it = |candidate: &&Arc<Bean>| {
            let is_same = |instance: Instance| std::ptr::addr_eq(Arc::as_ptr(&instance), bean);
            std::ptr::eq(candidate.info, T::class()) && candidate.source.built().is_none_or(is_same)
        };
        let beans: Vec<_> = self
            .register
            .read()
            .beans
            .values()
            .filter(is_it)
            .cloned()
            .collect();
        beans
            .iter()
            .for_each(|bean| self.listeners.tell(&bean.name, notification.clone()));
    }

    pub(crate) fn add(
        &self,
        name: ObjectName,
        info: &'static BeanInfo,
        source: Arc<dyn Source>,
    ) -> Result<bool, BeanError> {
        if self.settings.excludes(&name) {
            return Ok(false);
        }
        let blocking_calls = (0..info.attributes.len() + info.operations.len())
            .map(|_| AtomicUsize::new(0))
            .collect();
        let bean = Arc::new(Bean {
            name: name.clone(),
            info,
            source,
            blocking_calls,
        });
        let mut register = self.register.write();
        match (
            register.beans.contains_key(&name),
            self.settings.on_conflict,
        ) {
            (true, OnConflict::Ignore) => return Ok(false),
            (true, OnConflict::Fail) => {
                let remedy = "choose another name, unregister that one first, or set `management.on_conflict`";
                return Err(BeanError::new(
                    BeanErrorKind::Conflict,
                    format!("a bean named `{name}` exists already; {remedy}"),
                ));
            }
            _ => register.changed = SystemTime::now(),
        }
        let replaced = register.beans.insert(name, bean.clone());
        drop(register);
        replaced
            .iter()
            .for_each(|replaced| self.announce(replaced, Notification::UNREGISTERED));
        self.announce(&bean, Notification::REGISTERED);
        Ok(true)
    }

    pub(crate) fn bean(&self, name: &ObjectName) -> Result<Arc<Bean>, BeanError> {
        let found = self.register.read().beans.get(name).cloned();
        found.ok_or_else(|| self.no_such_bean(name))
    }

    pub(crate) fn all(&self) -> Vec<Arc<Bean>> {
        self.register.read().beans.values().cloned().collect()
    }

    /// When a bean last came or went.
    pub(crate) fn changed(&self) -> SystemTime {
        self.register.read().changed
    }

    pub(crate) fn config(&self) -> &Config {
        self.application.graph().config()
    }

    pub(crate) fn matching(&self, pattern: &ObjectName) -> Vec<Arc<Bean>> {
        self.register
            .read()
            .beans
            .values()
            .filter(|bean| pattern.matches(&bean.name))
            .cloned()
            .collect()
    }

    fn announce(&self, bean: &Bean, kind: &str) {
        self.listeners.tell(&bean.name, Notification::new(kind, ""));
    }

    fn no_such_bean(&self, name: &ObjectName) -> BeanError {
        let register = self.register.read();
        let near = nearest(
            name.canonical(),
            register.beans.keys().map(ObjectName::canonical),
        );
        let hint = near
            .map(|near| format!("; did you mean `{near}`?"))
            .unwrap_or_default();
        BeanError::new(
            BeanErrorKind::NoSuchBean,
            format!("no bean is named `{name}`{hint}"),
        )
    }
}

/// A bean or a listener may hold the server, so they are let go of rather than left to `Drop`.
impl Lifecycle for BeanServer {
    async fn stop(&self) -> Result<(), BoxError> {
        let beans = std::mem::take(&mut self.register.write().beans);
        beans
            .values()
            .for_each(|bean| self.announce(bean, Notification::UNREGISTERED));
        self.listeners.clear();
        Ok(())
    }
}

impl fmt::Debug for BeanServer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_set()
            .entries(self.register.read().beans.keys())
            .finish()
    }
}
