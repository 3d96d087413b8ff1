import java.io.IOException;
import java.io.Reader;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.rmi.server.RMISocketFactory;

import org.apache.catalina.Context;
import org.apache.catalina.LifecycleException;
import org.apache.catalina.servlets.DefaultServlet;
import org.apache.catalina.startup.Tomcat;
import org.apache.catalina.webresources.TomcatURLStreamHandlerFactory;
import org.apache.tomcat.util.scan.StandardJarScanFilter;

/** Runs Kill Bill on loopback. Arguments: the folder of this file, and the port. */
public final class Server {
    public static void main(String[] arguments) throws IOException, LifecycleException {
        Path tools = Path.of(arguments[0]);
        // Kill Bill's own loader goes on without a file that it cannot read, and would then check for updates.
        try (Reader settings = Files.newBufferedReader(tools.resolve("killbill.properties"))) {
            System.getProperties().load(settings);
        }
        System.setProperty("logback.configurationFile", tools.resolve("logback.xml").toString());
        System.setProperty("org.killbill.security.shiroResourcePath", "file:" + tools.resolve("shiro.ini"));
        System.setProperty("java.rmi.server.hostname", "127.0.0.1");
        RMISocketFactory.setSocketFactory(new LoopbackRmi());
        // A JVM has one such factory, and Kill Bill's plugin framework needs to set it.
        TomcatURLStreamHandlerFactory.disable();

        Tomcat tomcat = new Tomcat();
        tomcat.setPort(Integer.parseInt(arguments[1]));
        tomcat.getConnector().setProperty("address", "127.0.0.1");
        tomcat.setAddDefaultWebXmlToWebapp(false);

        Context context = tomcat.addWebapp("", tools.resolve("target/war").toString());
        Tomcat.addServlet(context, "default", new DefaultServlet());
        // Kill Bill declares everything in web.xml, and scanning its jars is slow.
        StandardJarScanFilter noJars = new StandardJarScanFilter();
        noJars.setPluggabilitySkip("*");
        context.getJarScanner().setJarScanFilter(noJars);

        tomcat.start();
        if (!context.getState().isAvailable()) {
            System.exit(1);
        }
        tomcat.getServer().await();
    }

    /** Kill Bill opens an RMI registry on port 1099 of every address. This moves it to a free port on loopback. */
    private static final class LoopbackRmi extends RMISocketFactory {
        private final ServerSocket registry = new ServerSocket(0, 0, InetAddress.getLoopbackAddress());

        LoopbackRmi() throws IOException {}

        @Override
        public ServerSocket createServerSocket(int port) {
            return registry;
        }

        @Override
        public Socket createSocket(String host, int port) throws IOException {
            return new Socket(registry.getInetAddress(), registry.getLocalPort());
        }
    }
}
