//! Answers the calls that ask which beans there are.

use std::collections::BTreeSet;

use wirebean_java::{Container, Scalar};
use wirebean_java_io::{Descriptor, Writer};
use wirebean_management::{BeanInfo, ObjectName};

use super::calls::Call;
use super::info::notification_kinds;
use super::thrown::Thrown;
use crate::values::{name_in, write_name};

static INSTANCE: Descriptor =
    Descriptor::new("javax.management.ObjectInstance", -4099952623687795850)
        .objects(&["className", "name"]);

impl Call<'_> {
    pub(super) fn domains(&self, out: &mut Writer) -> Result<(), Thrown> {
        let names = self.face.beans().search("*:*")?;
        let domains = BTreeSet::from_iter(names.iter().map(ObjectName::domain));
        out.texts(&Vec::from_iter(domains));
        Ok(())
    }

    pub(super) fn count(&self, out: &mut Writer) -> Result<(), Thrown> {
        let count = self.face.beans().search("*:*")?.len();
        out.boxed(Scalar::Int(count.try_into().unwrap_or(i32::MAX)));
        Ok(())
    }

    pub(super) fn is_registered(&self, out: &mut Writer) -> Result<(), Thrown> {
        let name = self.arguments.bean()?;
        out.primitive(Scalar::Boolean(
            self.face.beans().describe(name.canonical()).is_ok(),
        ));
        Ok(())
    }

    pub(super) fn is_instance_of(&self, out: &mut Writer) -> Result<(), Thrown> {
        let (_, info) = self.bean()?;
        let is_one = match self.arguments.text(1, "the name of the class")? {
            "java.lang.Object" | "javax.management.DynamicMBean" => true,
            "javax.management.NotificationBroadcaster" | "javax.management.NotificationEmitter" => {
                !notification_kinds(info).is_empty()
            }
            class => class == info.type_name(),
        };
        out.primitive(Scalar::Boolean(is_one));
        Ok(())
    }

    fn matching(&self) -> Result<Vec<ObjectName>, Thrown> {
        if self
            .arguments
            .view(1)
            .field("objBytes")
            .is_some_and(|query| !query.is_null())
        {
            return Err(Thrown::unsupported(
                "query expressions; query by a pattern of names",
            ));
        }
        let pattern = name_in(self.arguments.view(0)).unwrap_or("*:*");
        self.face
            .beans()
            .search(pattern)
            .map_err(|error| Thrown::illegal(&error.to_string()))
    }

    pub(super) fn query_names(&self, out: &mut Writer) -> Result<(), Thrown> {
        let names = self.matching()?;
        out.collection(Container::HashSet, names.len());
        names
            .iter()
            .for_each(|name| write_name(out, &name.to_string()));
        out.end();
        Ok(())
    }

    pub(super) fn query_beans(&self, out: &mut Writer) -> Result<(), Thrown> {
        let described =
            |name: ObjectName| Some((self.face.beans().describe(name.canonical()).ok()?, name));
        let beans = Vec::from_iter(self.matching()?.into_iter().filter_map(described));
        out.collection(Container::HashSet, beans.len());
        beans
            .iter()
            .for_each(|(info, name)| write_instance(out, name, info));
        out.end();
        Ok(())
    }

    pub(super) fn instance(&self, out: &mut Writer) -> Result<(), Thrown> {
        self.bean()
            .map(|(name, info)| write_instance(out, &name, info))
    }
}

fn write_instance(out: &mut Writer, name: &ObjectName, info: &BeanInfo) {
    out.object(&INSTANCE);
    out.text(info.type_name());
    write_name(out, &name.to_string());
}
