//! Answers the calls on a connection that read, write and invoke.

use serde_json::Value;
use wirebean_java::View;
use wirebean_java_io::classes::ARRAY_LIST;
use wirebean_java_io::{Descriptor, Writer};
use wirebean_management::connector::{Face, OpenType};
use wirebean_management::{BeanErrorKind, BeanInfo, ObjectName};
use wirebean_rmi::jrmp;

use super::arguments::{Arguments, batch};
use super::info::write_info;
use super::session::Session;
use super::thrown::Thrown;
use crate::methods::Method;
use crate::values::{Open, Reading, begin_attribute};

static ATTRIBUTE_LIST: Descriptor =
    Descriptor::new("javax.management.AttributeList", -4077085769279709076).extending(&ARRAY_LIST);

pub(super) struct Call<'a> {
    pub(super) face: &'a Face,
    pub(super) session: &'a Session,
    pub(super) arguments: Arguments<'a>,
}

impl Call<'_> {
    pub(super) async fn answer(&self, method: Method) -> Result<Vec<u8>, Thrown> {
        // A client that waits for notifications runs nothing.
        let _place = (method != Method::Fetch)
            .then(|| self.face.take_place())
            .transpose()?;
        if self.arguments.delegates() {
            return Err(Thrown::unsupported("calls in the name of another subject"));
        }
        if matches!(method, Method::Set | Method::SetMany | Method::Invoke) {
            self.session.operator.may_change.clone()?;
        }
        let mut writer = jrmp::returning();
        let out = &mut writer;
        match method {
            Method::ConnectionId => out.text(&self.session.name),
            Method::Close => {}
            Method::DefaultDomain => out.text("DefaultDomain"),
            Method::Domains => self.domains(out)?,
            Method::Count => self.count(out)?,
            Method::IsRegistered => self.is_registered(out)?,
            Method::IsInstanceOf => self.is_instance_of(out)?,
            Method::QueryNames => self.query_names(out)?,
            Method::QueryBeans => self.query_beans(out)?,
            Method::Instance => self.instance(out)?,
            Method::Info => write_info(out, self.bean()?.1),
            Method::Get => self.get(out).await?,
            Method::GetMany => self.get_many(out).await?,
            Method::Set => self.set().await?,
            Method::SetMany => self.set_many(out).await?,
            Method::Invoke => self.invoke(out).await?,
            Method::AddListeners => self.add_listeners(out)?,
            Method::RemoveListeners => self.remove_listeners()?,
            Method::Fetch => self.fetch(out).await,
            Method::BeanAsListener => {
                return Err(Thrown::unsupported(
                    "a bean as a listener; listen from the client",
                ));
            }
            Method::Lifetime => {
                return Err(Thrown::unsupported(
                    "creating or unregistering a bean from outside",
                ));
            }
        }
        let (bytes, limits) = (writer.finish(), self.face.limits());
        match method == Method::Fetch || bytes.len() <= limits.message_size() {
            true => Ok(bytes),
            false => Err(limits.too_large("the answer").into()),
        }
    }

    pub(super) fn bean(&self) -> Result<(ObjectName, &'static BeanInfo), Thrown> {
        let name = self.arguments.bean()?;
        let info = self.face.beans().describe(name.canonical())?;
        Ok((name, info))
    }

    fn open(&self, of: &OpenType, value: Value) -> Result<Open, Thrown> {
        Open::new(of, self.face.masked(value)).map_err(Thrown::by_bean)
    }

    async fn get(&self, out: &mut Writer) -> Result<(), Thrown> {
        let (attribute, (name, info)) = (
            self.arguments.text(1, "the attribute's name")?,
            self.bean()?,
        );
        let value = self.face.beans().get(name.canonical(), attribute).await?;
        self.open(&attribute_type(info, attribute), value)?
            .write(out);
        Ok(())
    }

    async fn get_many(&self, out: &mut Writer) -> Result<(), Thrown> {
        let names = batch(self.arguments.view(1), self.face.limits())?;
        self.write_attributes(
            out,
            &Vec::from_iter(names.into_iter().filter_map(View::text)),
        )
        .await
    }

    /// As in Java, those that cannot be read are left out.
    async fn write_attributes(&self, out: &mut Writer, attributes: &[&str]) -> Result<(), Thrown> {
        let (name, info) = self.bean()?;
        // Each just once, so that a short call cannot ask for a huge answer.
        let mut wanted = Vec::new();
        for attribute in attributes {
            if info.attributes().iter().any(|it| it.name() == *attribute)
                && !wanted.contains(attribute)
            {
                wanted.push(*attribute);
            }
        }
        let values = wanted.iter().zip(self.face.read(&name, &wanted).await?);
        let read = Vec::from_iter(values.filter_map(|(attribute, value)| {
            Some((
                attribute,
                self.open(&attribute_type(info, attribute), value.ok()?)
                    .ok()?,
            ))
        }));
        out.object(&ATTRIBUTE_LIST);
        out.list_data(read.len());
        for (attribute, value) in read {
            begin_attribute(out, attribute);
            value.write(out);
        }
        out.end();
        Ok(())
    }

    async fn set(&self) -> Result<(), Thrown> {
        let mut reading = Reading::new(self.face.limits());
        let (heap, attribute) = reading.unmarshal(self.arguments.view(1))?;
        self.write(heap.view(attribute), &mut reading)
            .await
            .map(drop)
    }

    async fn set_many(&self, out: &mut Writer) -> Result<(), Thrown> {
        let mut reading = Reading::new(self.face.limits());
        let (heap, attributes) = reading.unmarshal(self.arguments.view(1))?;
        let mut written = Vec::new();
        for attribute in batch(heap.view(attributes), self.face.limits())? {
            written.extend(self.write(attribute, &mut reading).await.ok());
        }
        self.write_attributes(out, &written).await
    }

    /// Sets one `Attribute`, and gives its name.
    async fn write<'h>(
        &self,
        attribute: View<'h>,
        reading: &mut Reading<'_>,
    ) -> Result<&'h str, Thrown> {
        let (bean, info) = self.bean()?;
        let given = attribute
            .field("name")
            .and_then(View::text)
            .zip(attribute.field("value"));
        let (name, value) = given.ok_or_else(|| Thrown::illegal("an attribute cannot be null"))?;
        let value = reading.value(value, &attribute_type(info, name))?;
        self.face.beans().set(bean.canonical(), name, value).await?;
        Ok(name)
    }

    async fn invoke(&self, out: &mut Writer) -> Result<(), Thrown> {
        let (operation, (bean, info)) = (
            self.arguments.text(1, "the operation's name")?,
            self.bean()?,
        );
        let known = info.operations().iter().find(|it| it.name() == operation);
        let (parameters, result) =
            known.map_or((Vec::new(), OpenType::Any), OpenType::of_operation);
        let mut reading = Reading::new(self.face.limits());
        let (heap, given) = reading.unmarshal(self.arguments.view(2))?;
        let mut values = Vec::new();
        for (position, value) in batch(heap.view(given), self.face.limits())?
            .into_iter()
            .enumerate()
        {
            values.push(reading.value(value, parameters.get(position).unwrap_or(&OpenType::Any))?);
        }
        // Any signature will do whose values fit, so that an `int` can be given for a `u32`.
        let signature = self.arguments.view(3).elements().into_iter().flatten();
        let is_own_signature = signature
            .map(|class| class.text().unwrap_or_default())
            .eq(parameters.iter().map(OpenType::class_name));
        match self
            .face
            .beans()
            .invoke(bean.canonical(), operation, values)
            .await
        {
            Ok(value) => self.open(&result, value).map(|value| value.write(out)),
            Err(error) if error.kind() != BeanErrorKind::InvalidValue => Err(error.into()),
            Err(error) if is_own_signature => Err(Thrown::bad_argument(error)),
            Err(error) => Err(Thrown::no_such_operation(error)),
        }
    }
}

pub(super) fn attribute_type(info: &BeanInfo, name: &str) -> OpenType {
    let known = info.attributes().iter().find(|it| it.name() == name);
    known.map_or(OpenType::Any, OpenType::of_attribute)
}
