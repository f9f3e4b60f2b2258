package com.shop;

import static com.shop.Expect.*;

import java.io.*;
import java.rmi.*;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;
import java.util.*;
import java.util.concurrent.*;
import javax.management.*;
import javax.management.openmbean.*;
import javax.management.relation.MBeanServerNotificationFilter;
import javax.management.remote.*;
import javax.management.remote.rmi.*;
import javax.net.ssl.*;

/** The JDK's own JMX client. Arguments: which checks to run, and the URL. */
public final class JmxCaller {
    private static final ObjectName CACHE = name("shop:type=Cache,name=prices");
    private static final ObjectName ABSENT = name("shop:type=Absent");
    private static final ObjectName DELEGATE = MBeanServerDelegate.DELEGATE_NAME;
    private static final BufferedReader ORDERS = new BufferedReader(new InputStreamReader(System.in));
    private static JMXServiceURL url;

    public static void main(String[] arguments) throws Exception {
        url = new JMXServiceURL(arguments[1]);
        switch (arguments[0]) {
            case "alike" -> alike();
            case "own" -> own();
            case "roles" -> roles();
            case "limits" -> limits();
            case "idle" -> idle();
            case "tls" -> tls(arguments[2]);
            case "read" -> same(10, connect(null).getAttribute(CACHE, "MaxSize"));
            default -> throw new IllegalArgumentException(arguments[0]);
        }
        System.out.println("all is well");
        System.exit(0);
    }

    private static ObjectName name(String text) {
        try {
            return new ObjectName(text);
        } catch (MalformedObjectNameException error) {
            throw new AssertionError(error);
        }
    }

    private static MBeanServerConnection connect(String user) throws IOException {
        Map<String, ?> login = user == null ? Map.of() : Map.of(JMXConnector.CREDENTIALS, new String[] {user, user + "-secret"});
        return JMXConnectorFactory.connect(url, login).getMBeanServerConnection();
    }

    /** The stub behind a connector, which does not connect again by itself. */
    private static RMIServer stub() throws Exception {
        return (RMIServer) Naming.lookup(url.getURLPath().substring("/jndi/".length()));
    }

    private static BlockingQueue<Notification> listen(MBeanServerConnection beans, ObjectName name, NotificationFilter filter) throws Exception {
        BlockingQueue<Notification> heard = new LinkedBlockingQueue<>();
        beans.addNotificationListener(name, (notification, handback) -> heard.add(notification), filter, null);
        return heard;
    }

    private static void await(String step) throws IOException {
        System.out.println(step);
        ORDERS.readLine();
    }

    /** These hold for a JVM's connector too. */
    private static void alike() throws Exception {
        MBeanServerConnection beans = connect(null);
        queries(beans);
        values(beans);
        failures(beans);
        notifications(beans);
        same(true, stub().getVersion().startsWith("1.0 "));
        RMIConnection closed = stub().newClient(null);
        same(true, closed.getConnectionId().startsWith("rmi://127.0.0.1 "));
        closed.close();
        thrown(NoSuchObjectException.class, () -> closed.getMBeanCount(null));
    }

    private static void queries(MBeanServerConnection beans) throws Exception {
        same(true, List.of(beans.getDomains()).containsAll(List.of("shop", "JMImplementation")));
        same("DefaultDomain", beans.getDefaultDomain());
        same(beans.getMBeanCount(), beans.queryNames(null, null).size());
        same(Set.of(CACHE), beans.queryNames(name("sh?p:name=pri*,*"), null));
        same(Set.of(beans.getObjectInstance(CACHE)), beans.queryMBeans(name("shop:*"), null));
        same(List.of(true, false, false), List.of(beans.isRegistered(CACHE), beans.isRegistered(ABSENT), beans.isRegistered(name("shop:*"))));
        same(true, beans.isInstanceOf(CACHE, NotificationBroadcaster.class.getName()));
        same(false, beans.isInstanceOf(CACHE, "java.util.List"));
        same("Java Management Extensions", beans.getAttribute(DELEGATE, "SpecificationName"));
        Set<String> described = new HashSet<>();
        for (MBeanAttributeInfo it : beans.getMBeanInfo(CACHE).getAttributes()) {
            described.add(it.getName() + " " + it.getType().replaceAll(".*\\.", "") + (it.isWritable() ? " rw" : ""));
        }
        same(Set.of("MaxSize int rw", "Hits long", "Policy CompositeData rw", "Label String rw", "Sizes TabularData"), described);
        for (ObjectName each : beans.queryNames(null, null)) {
            MBeanAttributeInfo[] attributes = beans.getMBeanInfo(each).getAttributes();
            for (Attribute read : beans.getAttributes(each, Arrays.stream(attributes).map(MBeanAttributeInfo::getName).toArray(String[]::new)).asList()) {
                isValid(read.getValue());
            }
        }
    }

    /** A stream can hold open data that its own constructors would refuse. */
    private static void isValid(Object value) throws OpenDataException {
        if (value instanceof Object[] array) {
            for (Object element : array) {
                isValid(element);
            }
        } else if (value instanceof TabularData table) {
            new TabularDataSupport(table.getTabularType()).putAll(table.values().toArray(new CompositeData[0]));
            isValid(table.values().toArray());
        } else if (value instanceof CompositeData data) {
            String[] keys = data.getCompositeType().keySet().toArray(String[]::new);
            same(true, new CompositeDataSupport(data.getCompositeType(), keys, data.getAll(keys)).equals(data));
            isValid(data.getAll(keys));
        }
    }

    private static void values(MBeanServerConnection beans) throws Exception {
        JmxServer.CacheMXBean cache = JMX.newMXBeanProxy(beans, CACHE, JmxServer.CacheMXBean.class);
        cache.setPolicy(new JmxServer.Policy(3, new String[] {"a", "é"}));
        same(List.of(3L, new String[] {"a", "é"}), List.of(cache.getPolicy().getMaxAge(), cache.getPolicy().getTags()));
        same(Map.of("eu", 1L, "a/b", 2L), cache.getSizes());
        same(2L, ((TabularData) beans.getAttribute(CACHE, "Sizes")).get(new Object[] {"a/b"}).get("value"));
        JmxServer.CacheMXBean plain = JMX.newMBeanProxy(beans, CACHE, JmxServer.CacheMXBean.class);
        plain.setMaxSize(5);
        same(Arrays.asList(5, 42L, null, 6), Arrays.asList(plain.getMaxSize(), plain.getHits(), plain.getLabel(), plain.evictOlder(60)));
        same("a+ba+b", plain.join(new String[] {"a", "b"}, 2));
        List<Attribute> written = List.of(new Attribute("MaxSize", 7), new Attribute("Label", "x"));
        AttributeList wanted = new AttributeList(written);
        wanted.add(new Attribute("Hits", 1L));
        same(written, beans.setAttributes(CACHE, wanted));
        same(written, beans.getAttributes(CACHE, new String[] {"MaxSize", "Absent", "Label"}));
    }

    private static void failures(MBeanServerConnection beans) throws Exception {
        thrown(InstanceNotFoundException.class, () -> beans.getAttribute(ABSENT, "MaxSize"));
        thrown(InstanceNotFoundException.class, () -> beans.getAttributes(name("shop:*"), new String[0]));
        thrown(InstanceNotFoundException.class, () -> beans.setAttributes(ABSENT, new AttributeList()));
        thrown(InstanceNotFoundException.class, () -> beans.getMBeanInfo(ABSENT));
        thrown(InstanceNotFoundException.class, () -> listen(beans, ABSENT, null));
        thrown(AttributeNotFoundException.class, () -> beans.getAttribute(CACHE, "Absent"));
        thrown(AttributeNotFoundException.class, () -> beans.setAttribute(CACHE, new Attribute("Hits", 1L)));
        thrown(InvalidAttributeValueException.class, () -> beans.setAttribute(CACHE, new Attribute("MaxSize", "many")));
        thrown(InvalidAttributeValueException.class, () -> beans.setAttribute(CACHE, new Attribute("MaxSize", null)));
        thrown(RuntimeOperationsException.class, () -> beans.getAttribute(CACHE, null));
        thrown(RuntimeOperationsException.class, () -> beans.getAttribute(null, "MaxSize"));
        thrown(RuntimeOperationsException.class, () -> beans.setAttribute(CACHE, null));
        RuntimeMBeanException own = thrown(RuntimeMBeanException.class, () -> beans.setAttribute(CACHE, new Attribute("MaxSize", -1)));
        same("a size cannot be negative", own.getTargetException().getMessage());
        for (String operation : List.of("absent", "evictOlder")) {
            same(NoSuchMethodException.class, thrown(ReflectionException.class, () -> beans.invoke(CACHE, operation, null, null)).getCause().getClass());
        }
        thrown(ReflectionException.class, () -> beans.invoke(CACHE, "evictOlder", new Object[] {"soon"}, new String[] {"java.lang.String"}));
        thrown(RuntimeMBeanException.class, () -> beans.invoke(CACHE, "evictOlder", new Object[] {"soon"}, new String[] {"long"}));
        stub().newClient(null).removeNotificationListeners(CACHE, new Integer[] {99}, null);
    }

    private static void notifications(MBeanServerConnection beans) throws Exception {
        NotificationFilterSupport evictions = new NotificationFilterSupport();
        evictions.enableType("cache.");
        AttributeChangeNotificationFilter sizes = new AttributeChangeNotificationFilter();
        sizes.enableAttribute("MaxSize");
        BlockingQueue<Notification> evicted = listen(beans, CACHE, evictions), resized = listen(beans, CACHE, sizes);
        NotificationListener removed = (notification, handback) -> System.exit(1);
        beans.addNotificationListener(CACHE, removed, null, null);
        beans.removeNotificationListener(CACHE, removed);
        beans.setAttribute(CACHE, new Attribute("Label", "y"));
        beans.setAttribute(CACHE, new Attribute("MaxSize", 8));
        beans.invoke(CACHE, "evictOlder", new Object[] {60L}, new String[] {"long"});
        Notification news = evicted.take();
        same(List.of("cache.evicted", CACHE, "entries went", 60L), List.of(news.getType(), news.getSource(), news.getMessage(), news.getUserData()));
        AttributeChangeNotification change = (AttributeChangeNotification) resized.take();
        same(List.of("MaxSize", "int", 7, 8), List.of(change.getAttributeName(), change.getAttributeType(), change.getOldValue(), change.getNewValue()));
    }

    private static void own() throws Exception {
        JMXConnector connector = JMXConnectorFactory.connect(url);
        MBeanServerConnection beans = connector.getMBeanServerConnection();
        MBeanInfo info = beans.getMBeanInfo(CACHE);
        same(List.of("Keeps prices at hand.", "The most entries that it keeps.", "secs"),
            List.of(info.getDescription(), info.getAttributes()[0].getDescription(), info.getOperations()[0].getSignature()[0].getName()));
        same(List.of("cache.evicted", "jmx.attribute.change"), Arrays.stream(info.getNotifications()).map(it -> it.getNotifTypes()[0]).toList());
        same(true, ((OpenType<?>) info.getAttributes()[2].getDescriptor().getFieldValue("openType")).isValue(beans.getAttribute(CACHE, "Policy")));
        for (Work refused : List.<Work>of(
            () -> beans.createMBean("javax.management.timer.Timer", ABSENT),
            () -> beans.unregisterMBean(CACHE),
            () -> beans.queryNames(null, Query.eq(Query.attr("Hits"), Query.value(1))),
            () -> beans.addNotificationListener(CACHE, CACHE, null, null),
            () -> listen(beans, CACHE, notification -> true))) {
            fails(refused, "UnsupportedOperationException: wirebean does not support");
        }
        ObjectName faulty = name("suite:type=Faulty"), gauge = name("shop:type=Gauge");
        fails(() -> beans.getAttribute(faulty, "Fails"), "RuntimeMBeanException", "ann:******@db");
        same(false, thrown(RuntimeMBeanException.class, () -> beans.getAttribute(faulty, "Panics")).toString().contains("private"));
        fails(() -> beans.getAttribute(faulty, "Waits"), "management.read_timeout");

        MBeanServerNotificationFilter gauges = new MBeanServerNotificationFilter();
        gauges.enableType("JMX.mbean");
        gauges.enableObjectName(gauge);
        BlockingQueue<Notification> heard = listen(beans, DELEGATE, gauges);
        await("register");
        for (String kind : List.of("JMX.mbean.registered", "JMX.mbean.unregistered")) {
            MBeanServerNotification news = (MBeanServerNotification) heard.take();
            same(List.of(kind, DELEGATE, gauge), List.of(news.getType(), news.getSource(), news.getMBeanName()));
        }
        connector.addConnectionNotificationListener((notification, handback) -> heard.add(notification), null, null);
        await("stop");
        same(JMXConnectionNotification.CLOSED, heard.take().getType());
    }

    private static void roles() throws Exception {
        for (String user : Arrays.asList(null, "nobody", "till")) {
            thrown(SecurityException.class, () -> connect(user));
        }
        thrown(SecurityException.class, () -> stub().newClient(42));
        MBeanServerConnection monitor = connect("watch");
        thrown(SecurityException.class, () -> monitor.setAttribute(CACHE, new Attribute("MaxSize", 1)));
        thrown(SecurityException.class, () -> monitor.setAttributes(CACHE, new AttributeList(List.of(new Attribute("MaxSize", 1)))));
        thrown(SecurityException.class, () -> monitor.invoke(CACHE, "evictOlder", new Object[] {1L}, new String[] {"long"}));
        same(10, monitor.getAttribute(CACHE, "MaxSize"));
        connect("root").setAttribute(CACHE, new Attribute("MaxSize", 1));
        same(1, monitor.getAttribute(CACHE, "MaxSize"));
    }

    /** Each limit is 2. */
    private static void limits() throws Exception {
        RMIConnection slow = stub().newClient(null), other = stub().newClient(null);
        fails(() -> stub().newClient(null), "IOException", "management.jmx.clients");
        other.close();
        MBeanServerConnection beans = connect(null);
        slow.addNotificationListeners(new ObjectName[] {CACHE}, new MarshalledObject[1], null);
        fails(() -> slow.addNotificationListeners(new ObjectName[] {CACHE, CACHE}, new MarshalledObject[2], null), "management.jmx.listeners");
        long start = slow.fetchNotifications(-1, 0, 0).getNextSequenceNumber();
        for (long secs = 1; secs <= 5; secs++) {
            beans.invoke(CACHE, "evictOlder", new Object[] {secs}, new String[] {"long"});
        }
        NotificationResult result = slow.fetchNotifications(start, 1000, 60_000);
        same(3L, result.getEarliestSequenceNumber() - start);
        same(List.of(4L, 5L), Arrays.stream(result.getTargetedNotifications()).map(it -> it.getNotification().getUserData()).toList());
        fails(() -> beans.setAttribute(CACHE, new Attribute("Label", "x".repeat(100_000))), "management.limits.message_size");
        Object[] doubling = {};
        for (int level = 0; level < 40; level++) {
            doubling = new Object[] {doubling, doubling};
        }
        Attribute huge = new Attribute("Policy", doubling);
        fails(() -> beans.setAttribute(CACHE, huge), "management.limits.message_size");
        same(10, beans.getAttribute(CACHE, "MaxSize"));
    }

    /** There is room for one client, which soon idles out. */
    private static void idle() throws Exception {
        RMIServer server = stub();
        RMIConnection first = server.newClient(null);
        while (true) {
            try {
                server.newClient(null);
                break;
            } catch (IOException full) {
                Thread.sleep(20);
            }
        }
        thrown(NoSuchObjectException.class, () -> first.getMBeanCount(null));
    }

    private static void tls(String authority) throws Exception {
        KeyStore trusted = KeyStore.getInstance("PKCS12");
        trusted.load(null, null);
        trusted.setCertificateEntry("ca", CertificateFactory.getInstance("X.509").generateCertificate(new FileInputStream(authority)));
        TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
        trust.init(trusted);
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(null, trust.getTrustManagers(), null);
        SSLContext.setDefault(context);
        // What JConsole asks for: the stub has to have the JDK's factory for TLS.
        Map<String, Object> settings = new HashMap<>(Map.of("jmx.remote.x.check.stub", "true"));
        same(10, JMXConnectorFactory.connect(url, settings).getMBeanServerConnection().getAttribute(CACHE, "MaxSize"));
        settings.put("com.sun.jndi.rmi.factory.socket", new javax.rmi.ssl.SslRMIClientSocketFactory());
        same(10, JMXConnectorFactory.connect(url, settings).getMBeanServerConnection().getAttribute(CACHE, "MaxSize"));
    }
}
