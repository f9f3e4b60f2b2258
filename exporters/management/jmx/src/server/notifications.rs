//! Answers the calls that add listeners and poll for their notifications.

use std::time::{Duration, SystemTime};

use serde_json::Value;
use wirebean_java::Primitive::Long;
use wirebean_java::{Scalar, View};
use wirebean_java_io::{Descriptor, Writer};
use wirebean_management::Notification;
use wirebean_management::connector::{DELEGATE, OpenType};

use super::arguments::{batch, object_name};
use super::calls::{Call, attribute_type};
use super::filter::Filter;
use super::thrown::Thrown;
use crate::values::{Open, Reading, write_name};

static NOTIFICATION: Descriptor =
    Descriptor::new("javax.management.Notification", -7516092053498031989)
        .primitives(&[(Long, "sequenceNumber"), (Long, "timeStamp")])
        .objects(&["message", "source", "type", "userData"])
        .writing();
static CHANGE: Descriptor = Descriptor::new(
    "javax.management.AttributeChangeNotification",
    535176054565814134,
)
.objects(&["attributeName", "attributeType", "newValue", "oldValue"])
.extending(&NOTIFICATION);
static REGISTRATION: Descriptor = Descriptor::new(
    "javax.management.MBeanServerNotification",
    2876477500475969677,
)
.objects(&["objectName"])
.extending(&NOTIFICATION);
static RESULT: Descriptor = Descriptor::new(
    "javax.management.remote.NotificationResult",
    1191800228721395279,
)
.primitives(&[
    (Long, "earliestSequenceNumber"),
    (Long, "nextSequenceNumber"),
])
.objects(&["targetedNotifications"]);
static TARGETED: Descriptor = Descriptor::new(
    "javax.management.remote.TargetedNotification",
    7676132089779300926,
)
.objects(&["id", "notif"]);

/// A poll that asks to wait longer is answered empty, and simply asks again.
const LONGEST_POLL: Duration = Duration::from_mins(5);

pub(super) fn is_registration(kind: &str) -> bool {
    [Notification::REGISTERED, Notification::UNREGISTERED].contains(&kind)
}

pub(super) fn class_of(kind: &str) -> &'static Descriptor {
    match kind {
        Notification::ATTRIBUTE_CHANGED => &CHANGE,
        _ if is_registration(kind) => &REGISTRATION,
        _ => &NOTIFICATION,
    }
}

impl Call<'_> {
    pub(super) fn add_listeners(&self, out: &mut Writer) -> Result<(), Thrown> {
        let limits = self.face.limits();
        let (names, filters) = (
            batch(self.arguments.view(0), limits)?,
            batch(self.arguments.view(1), limits)?,
        );
        if names.len() != filters.len() {
            return Err(Thrown::illegal("there has to be one filter for each name"));
        }
        let (mut reading, mut wanted) = (Reading::new(limits), Vec::new());
        for (name, filter) in names.into_iter().zip(filters) {
            let name = object_name(name)?;
            // Every client listens to the delegate, even where `management.exclude` hides it.
            if name.canonical() != DELEGATE {
                self.face.beans().describe(name.canonical())?;
            }
            let (heap, filter) = reading.unmarshal(filter)?;
            wanted.push((name, Filter::read(heap.view(filter))?));
        }
        let numbers = self.session.mailbox.add(wanted)?;
        out.array("[Ljava.lang.Integer;", numbers.len());
        numbers
            .into_iter()
            .for_each(|number| out.boxed(Scalar::Int(number)));
        Ok(())
    }

    pub(super) fn remove_listeners(&self) -> Result<(), Thrown> {
        let name = self.arguments.bean()?;
        if name.canonical() != DELEGATE {
            self.bean()?;
        }
        let numbers = batch(self.arguments.view(1), self.face.limits())?
            .into_iter()
            .filter_map(View::integer);
        self.session.mailbox.remove(&name, &Vec::from_iter(numbers));
        Ok(())
    }

    pub(super) async fn fetch(&self, out: &mut Writer) {
        let [start, most, millis] =
            [0, 1, 2].map(|position| self.arguments.view(position).integer().unwrap_or_default());
        let patience = Duration::from_millis(millis.try_into().unwrap_or(0)).min(LONGEST_POLL);
        let Some(fetched) = self
            .session
            .mailbox
            .fetch(start, most.try_into().unwrap_or(0), patience)
            .await
        else {
            return out.null();
        };
        out.object(&RESULT);
        out.field(Scalar::Long(fetched.earliest));
        out.field(Scalar::Long(
            fetched.earliest + fetched.letters.len() as i64,
        ));
        out.array(format!("[L{};", TARGETED.name()), fetched.letters.len());
        for (listener, notification) in fetched.letters {
            out.object(&TARGETED);
            out.boxed(Scalar::Int(listener));
            self.write_notification(out, &notification);
        }
    }

    fn write_notification(&self, out: &mut Writer, notification: &Notification) {
        let (kind, bean) = (
            notification.kind(),
            notification
                .bean()
                .map(ToString::to_string)
                .unwrap_or_default(),
        );
        let since_epoch = notification
            .time()
            .duration_since(SystemTime::UNIX_EPOCH)
            .unwrap_or_default();
        let data = self.face.masked(notification.data().unwrap_or_default());
        out.object(class_of(kind));
        out.field(Scalar::Long(notification.sequence().cast_signed()));
        out.field(Scalar::Long(since_epoch.as_millis() as i64));
        out.optional_text(self.face.masked(notification.message().into()).as_str());
        write_name(
            out,
            if is_registration(kind) {
                DELEGATE
            } else {
                &bean
            },
        );
        out.text(kind);
        if kind == Notification::ATTRIBUTE_CHANGED {
            out.null();
            out.end();
            return self.write_change(out, &bean, &data);
        }
        Open::untyped(data).write(out);
        out.end();
        if is_registration(kind) {
            write_name(out, &bean);
        }
    }

    fn write_change(&self, out: &mut Writer, bean: &str, change: &Value) {
        let attribute = change["attributeName"].as_str().unwrap_or_default();
        let of = self
            .face
            .beans()
            .describe(bean)
            .map_or(OpenType::Any, |info| attribute_type(info, attribute));
        out.text(attribute);
        out.text(&of.class_name());
        for value in [&change["newValue"], &change["oldValue"]] {
            Open::new(&of, value.clone())
                .unwrap_or_else(|_| Open::untyped(value.clone()))
                .write(out);
        }
    }
}
