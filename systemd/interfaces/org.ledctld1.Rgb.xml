<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
 <interface name="org.ledctld1.Rgb">
  <method name="FadeColor">
   <arg name="color" type="s" direction="in"/>
   <arg name="fade_ms" type="u" direction="in"/>
  </method>
  <method name="ListPairs">
   <arg name="pairs" type="aas" direction="out"/>
  </method>
  <property name="Color" type="(ddd)" access="readwrite">
  </property>
  <property name="ShownColor" type="(ddd)" access="read">
  </property>
  <property name="LitChannels" type="as" access="read">
  </property>
 </interface>
</node>
