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

/** Tests a connector with the JDK's JMX client. Its arguments are a scenario and the JMX URL. */
public final class JmxCaller {

    static final ObjectName CACHE = objectName("shop:type=Cache,name=prices");
    static final ObjectName ABSENT = objectName("shop:type=Absent");
    static final ObjectName DELEGATE = MBeanServerDelegate.DELEGATE_NAME;
    private static final BufferedReader STDIN = new BufferedReader(
        new InputStreamReader(System.in)
    );
    private static JMXServiceURL url;

    public static void main(String[] arguments) throws Exception {
        url = new JMXServiceURL(arguments[1]);
        switch (arguments[0]) {
            case "alike" -> JmxChecks.all();
            case "own" -> checkWirebeanOnly();
            case "roles" -> checkRoles();
            case "limits" -> checkLimits();
            case "idle" -> checkIdleTimeout();
            case "tls" -> checkTls(arguments[2]);
            case "read" -> assertEqual(10, connect(null).getAttribute(CACHE, "MaxSize"));
            default -> throw new IllegalArgumentException(arguments[0]);
        }
        System.out.println("all is well");
        System.exit(0);
    }

    static ObjectName objectName(String text) {
        try {
            return new ObjectName(text);
        } catch (MalformedObjectNameException error) {
            throw new AssertionError(error);
        }
    }

    /** Connects as `user`, or without credentials if `user` is null. */
    static MBeanServerConnection connect(String user) throws IOException {
        Map<String, ?> login =
            user == null
                ? Map.of()
                : Map.of(JMXConnector.CREDENTIALS, new String[] { user, user + "-secret" });
        return JMXConnectorFactory.connect(url, login).getMBeanServerConnection();
    }

    /** Returns the connector's RMI stub. Unlike a `JMXConnector`, the stub never reconnects. */
    static RMIServer stub() throws Exception {
        return (RMIServer) Naming.lookup(url.getURLPath().substring("/jndi/".length()));
    }

    /** Adds a listener, and returns the queue in which it puts the notifications. */
    static BlockingQueue<Notification> listen(
        MBeanServerConnection beans,
        ObjectName name,
        NotificationFilter filter
    ) throws Exception {
        BlockingQueue<Notification> received = new LinkedBlockingQueue<>();
        beans.addNotificationListener(
            name,
            (notification, handback) -> received.add(notification),
            filter,
            null
        );
        return received;
    }

    /** Asks the Rust test to perform `step`, and waits until the test answers with a line. */
    private static void requestStep(String step) throws IOException {
        System.out.println(step);
        STDIN.readLine();
    }

    /** Runs the checks that apply only to wirebean's connector. */
    private static void checkWirebeanOnly() throws Exception {
        JMXConnector connector = JMXConnectorFactory.connect(url);
        MBeanServerConnection beans = connector.getMBeanServerConnection();
        MBeanInfo info = beans.getMBeanInfo(CACHE);
        assertEqual(
            List.of("Keeps prices at hand.", "The most entries that it keeps.", "secs"),
            List.of(
                info.getDescription(),
                info.getAttributes()[0].getDescription(),
                info.getOperations()[0].getSignature()[0].getName()
            )
        );
        assertEqual(
            List.of("cache.evicted", "jmx.attribute.change"),
            Arrays.stream(info.getNotifications())
                .map(kind -> kind.getNotifTypes()[0])
                .toList()
        );
        Descriptor policy = info.getAttributes()[2].getDescriptor();
        OpenType<?> policyType = (OpenType<?>) policy.getFieldValue("openType");
        assertEqual(true, policyType.isValue(beans.getAttribute(CACHE, "Policy")));

        List<Work> unsupported = List.of(
            () -> beans.createMBean("javax.management.timer.Timer", ABSENT),
            () -> beans.unregisterMBean(CACHE),
            () -> beans.queryNames(null, Query.eq(Query.attr("Hits"), Query.value(1))),
            () -> beans.addNotificationListener(CACHE, CACHE, null, null),
            () -> listen(beans, CACHE, notification -> true)
        );
        for (Work work : unsupported) {
            assertFailsWith(work, "UnsupportedOperationException: wirebean does not support");
        }

        ObjectName faulty = objectName("suite:type=Faulty");
        assertFailsWith(
            () -> beans.getAttribute(faulty, "Fails"),
            "RuntimeMBeanException",
            "ann:******@db"
        );
        RuntimeMBeanException panic = assertThrows(RuntimeMBeanException.class, () ->
            beans.getAttribute(faulty, "Panics")
        );
        assertEqual(false, panic.toString().contains("private"));
        assertFailsWith(() -> beans.getAttribute(faulty, "Waits"), "management.read_timeout");

        ObjectName gauge = objectName("shop:type=Gauge");
        MBeanServerNotificationFilter gauges = new MBeanServerNotificationFilter();
        gauges.enableType("JMX.mbean");
        gauges.enableObjectName(gauge);
        BlockingQueue<Notification> received = listen(beans, DELEGATE, gauges);
        requestStep("register");
        for (String kind : List.of("JMX.mbean.registered", "JMX.mbean.unregistered")) {
            MBeanServerNotification event = (MBeanServerNotification) received.take();
            assertEqual(
                List.of(kind, DELEGATE, gauge),
                List.of(event.getType(), event.getSource(), event.getMBeanName())
            );
        }

        connector.addConnectionNotificationListener(
            (notification, handback) -> received.add(notification),
            null,
            null
        );
        requestStep("stop");
        assertEqual(JMXConnectionNotification.CLOSED, received.take().getType());
    }

    private static void checkRoles() throws Exception {
        for (String user : Arrays.asList(null, "nobody", "till")) {
            assertThrows(SecurityException.class, () -> connect(user));
        }
        assertThrows(SecurityException.class, () -> stub().newClient(42));

        MBeanServerConnection monitor = connect("watch");
        assertThrows(SecurityException.class, () ->
            monitor.setAttribute(CACHE, new Attribute("MaxSize", 1))
        );
        assertThrows(SecurityException.class, () ->
            monitor.setAttributes(CACHE, new AttributeList(List.of(new Attribute("MaxSize", 1))))
        );
        assertThrows(SecurityException.class, () ->
            monitor.invoke(CACHE, "evictOlder", new Object[] { 1L }, new String[] { "long" })
        );
        assertEqual(10, monitor.getAttribute(CACHE, "MaxSize"));
        connect("root").setAttribute(CACHE, new Attribute("MaxSize", 1));
        assertEqual(1, monitor.getAttribute(CACHE, "MaxSize"));
    }

    /**
     * Expects a server that allows two clients and two listeners, and buffers two notifications.
     */
    private static void checkLimits() throws Exception {
        RMIConnection slow = stub().newClient(null);
        RMIConnection other = stub().newClient(null);
        assertFailsWith(() -> stub().newClient(null), "IOException", "management.jmx.clients");
        other.close();

        MBeanServerConnection beans = connect(null);
        slow.addNotificationListeners(new ObjectName[] { CACHE }, new MarshalledObject[1], null);
        assertFailsWith(
            () ->
                slow.addNotificationListeners(
                    new ObjectName[] { CACHE, CACHE },
                    new MarshalledObject[2],
                    null
                ),
            "management.jmx.listeners"
        );

        // Of five notifications, the first three are dropped before the client fetches any.
        long start = slow.fetchNotifications(-1, 0, 0).getNextSequenceNumber();
        for (long secs = 1; secs <= 5; secs++) {
            beans.invoke(CACHE, "evictOlder", new Object[] { secs }, new String[] { "long" });
        }
        NotificationResult result = slow.fetchNotifications(start, 1000, 60_000);
        assertEqual(3L, result.getEarliestSequenceNumber() - start);
        assertEqual(
            List.of(4L, 5L),
            Arrays.stream(result.getTargetedNotifications())
                .map(targeted -> targeted.getNotification().getUserData())
                .toList()
        );

        assertFailsWith(
            () -> beans.setAttribute(CACHE, new Attribute("Label", "x".repeat(100_000))),
            "management.limits.message_size"
        );
        // This value is small in the stream, but has 2^40 elements if its references are expanded.
        Object[] doubling = {};
        for (int level = 0; level < 40; level++) {
            doubling = new Object[] { doubling, doubling };
        }
        Attribute huge = new Attribute("Policy", doubling);
        assertFailsWith(() -> beans.setAttribute(CACHE, huge), "management.limits.message_size");
        assertEqual(10, beans.getAttribute(CACHE, "MaxSize"));
    }

    /** Expects a server that allows one client, and closes an idle client after a short time. */
    private static void checkIdleTimeout() throws Exception {
        RMIServer server = stub();
        RMIConnection first = server.newClient(null);
        // A second client is refused until the first has timed out.
        while (true) {
            try {
                server.newClient(null);
                break;
            } catch (IOException full) {
                Thread.sleep(20);
            }
        }
        assertThrows(NoSuchObjectException.class, () -> first.getMBeanCount(null));
    }

    /** Connects over TLS, first through a plain registry and then through a registry with TLS. */
    private static void checkTls(String caFile) throws Exception {
        KeyStore trusted = KeyStore.getInstance("PKCS12");
        trusted.load(null, null);
        trusted.setCertificateEntry(
            "ca",
            CertificateFactory.getInstance("X.509").generateCertificate(new FileInputStream(caFile))
        );
        TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
        trust.init(trusted);
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(null, trust.getTrustManagers(), null);
        SSLContext.setDefault(context);

        // JConsole sets this option. It requires the stub to use the JDK's socket factory for TLS.
        Map<String, Object> settings = new HashMap<>(Map.of("jmx.remote.x.check.stub", "true"));
        assertEqual(
            10,
            JMXConnectorFactory.connect(url, settings)
                .getMBeanServerConnection()
                .getAttribute(CACHE, "MaxSize")
        );
        settings.put(
            "com.sun.jndi.rmi.factory.socket",
            new javax.rmi.ssl.SslRMIClientSocketFactory()
        );
        assertEqual(
            10,
            JMXConnectorFactory.connect(url, settings)
                .getMBeanServerConnection()
                .getAttribute(CACHE, "MaxSize")
        );
    }
}
