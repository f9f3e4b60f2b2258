import com.sun.net.httpserver.HttpHandler;
import com.sun.net.httpserver.HttpServer;
import java.io.*;
import java.net.*;
import java.rmi.registry.LocateRegistry;
import java.rmi.server.*;
import java.util.List;
import org.springframework.beans.factory.InitializingBean;
import org.springframework.remoting.caucho.SimpleHessianServiceExporter;
import org.springframework.remoting.httpinvoker.SimpleHttpInvokerServiceExporter;
import org.springframework.remoting.rmi.RmiServiceExporter;
import org.springframework.remoting.support.RemoteExporter;

/** Serves `Work` with Spring's exporter, and prints the port. The argument names the protocol. */
public class SpringServer implements Work {
    private static final List<Entry> ENTRIES = Entry.hundred();

    /** This field keeps the exported object from being garbage collected. */
    private static RmiServiceExporter rmiExporter;

    public long add(long left, long right) {
        return left + right;
    }

    public List<Entry> entries() {
        return ENTRIES;
    }

    private static <Exporter extends RemoteExporter> Exporter configured(Exporter exporter) {
        exporter.setService(new SpringServer());
        exporter.setServiceInterface(Work.class);
        return exporter;
    }

    public static void main(String[] arguments) throws Exception {
        // With Nagle's algorithm, each answer would wait 40 ms for a TCP acknowledgement.
        System.setProperty("sun.net.httpserver.nodelay", "true");
        System.setProperty("java.rmi.server.hostname", "127.0.0.1");
        System.out.println(arguments[0].equals("rmi") ? serveRmi() : serveHttp(arguments[0]));
        System.in.read();
        System.exit(0);
    }

    private static int serveHttp(String protocol) throws Exception {
        InetSocketAddress address = new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);
        HttpServer server = HttpServer.create(address, 0);
        RemoteExporter exporter = configured(protocol.equals("hessian")
                ? new SimpleHessianServiceExporter()
                : new SimpleHttpInvokerServiceExporter());
        ((InitializingBean) exporter).afterPropertiesSet();
        server.createContext("/" + protocol + "/Work", (HttpHandler) exporter);
        server.start();
        return server.getAddress().getPort();
    }

    private static int serveRmi() throws Exception {
        // RMI does not report which free port it has picked, so the socket factory records the
        // port.
        int[] port = {0};
        RMISocketFactory.setSocketFactory(new RMISocketFactory() {
            public Socket createSocket(String host, int remotePort) throws IOException {
                return new Socket(host, remotePort);
            }

            public ServerSocket createServerSocket(int wanted) throws IOException {
                ServerSocket socket = new ServerSocket(wanted, 0, InetAddress.getLoopbackAddress());
                port[0] = socket.getLocalPort();
                return socket;
            }
        });
        rmiExporter = configured(new RmiServiceExporter());
        rmiExporter.setServiceName("Work");
        rmiExporter.setRegistry(LocateRegistry.createRegistry(0));
        rmiExporter.afterPropertiesSet();
        return port[0];
    }
}
