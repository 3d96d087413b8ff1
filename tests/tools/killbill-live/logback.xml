<!-- In place of the war's, which writes every SQL statement to files and registers with JMX. -->
<configuration>
  <appender name="out" class="ch.qos.logback.core.ConsoleAppender">
    <encoder><pattern>%d %level %logger{0} %msg%n%ex{3}</pattern></encoder>
  </appender>
  <logger name="jdbc" level="OFF"/>
  <root level="WARN"><appender-ref ref="out"/></root>
</configuration>
