//! Answers the calls that list beans, or that ask about a bean's name or class.

use std::collections::BTreeSet;

use wirebean_java::{Container, Scalar};
use wirebean_java_io::{Descriptor, Writer};
use wirebean_management::{BeanInfo, ObjectName};

use super::calls::Call;
use super::info::notification_kinds;
use super::thrown::Thrown;
use crate::values::{object_name_text, write_object_name};

static INSTANCE: Descriptor =
    Descriptor::new("javax.management.ObjectInstance", -4099952623687795850)
        .objects(&["className", "name"]);

impl Call<'_> {
    pub(super) fn get_domains(&self, out: &mut Writer) -> Result<(), Thrown> {
        let names = self.access.beans().search("*:*")?;
        let domains = BTreeSet::from_iter(names.iter().map(ObjectName::domain));
        out.texts(&Vec::from_iter(domains));
        Ok(())
    }

    pub(super) fn get_bean_count(&self, out: &mut Writer) -> Result<(), Thrown> {
        let count = self.access.beans().search("*:*")?.len();
        out.boxed(Scalar::Int(count.try_into().unwrap_or(i32::MAX)));
        Ok(())
    }

    pub(super) fn is_registered(&self, out: &mut Writer) -> Result<(), Thrown> {
        let name = self.arguments.bean_name()?;
        let is_registered = self.access.beans().describe(name.canonical()).is_ok();
        out.primitive(Scalar::Boolean(is_registered));
        Ok(())
    }

    pub(super) fn is_instance_of(&self, out: &mut Writer) -> Result<(), Thrown> {
        let (_, info) = self.target_bean()?;
        let is_instance = match self.arguments.text(1, "the name of the class")? {
            "java.lang.Object" | "javax.management.DynamicMBean" => true,
            "javax.management.NotificationBroadcaster" | "javax.management.NotificationEmitter" => {
                !notification_kinds(info).is_empty()
            }
            class => class == info.type_name(),
        };
        out.primitive(Scalar::Boolean(is_instance));
        Ok(())
    }

    /// Returns the names that match the pattern in the first argument. Null matches every name.
    fn matching_names(&self) -> Result<Vec<ObjectName>, Thrown> {
        // The second argument is a `MarshalledObject` that may hold a query expression.
        let expression = self.arguments.get(1).field("objBytes");
        if expression.is_some_and(|expression| !expression.is_null()) {
            let feature = "query expressions; query by a pattern of names";
            return Err(Thrown::unsupported(feature));
        }

        let pattern = object_name_text(self.arguments.get(0)).unwrap_or("*:*");
        let names = self.access.beans().search(pattern);
        names.map_err(|error| Thrown::illegal_argument(&error.to_string()))
    }

    pub(super) fn query_names(&self, out: &mut Writer) -> Result<(), Thrown> {
        let names = self.matching_names()?;
        out.collection(Container::HashSet, names.len());
        for name in &names {
            write_object_name(out, &name.to_string());
        }
        out.end();
        Ok(())
    }

    pub(super) fn query_beans(&self, out: &mut Writer) -> Result<(), Thrown> {
        let mut beans = Vec::new();
        for name in self.matching_names()? {
            if let Ok(info) = self.access.beans().describe(name.canonical()) {
                beans.push((name, info));
            }
        }

        out.collection(Container::HashSet, beans.len());
        for (name, info) in &beans {
            write_object_instance(out, name, info);
        }
        out.end();
        Ok(())
    }

    pub(super) fn get_object_instance(&self, out: &mut Writer) -> Result<(), Thrown> {
        let (name, info) = self.target_bean()?;
        write_object_instance(out, &name, info);
        Ok(())
    }
}

fn write_object_instance(out: &mut Writer, name: &ObjectName, info: &BeanInfo) {
    out.object(&INSTANCE);
    out.text(info.type_name());
    write_object_name(out, &name.to_string());
}
